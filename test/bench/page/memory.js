// Steps between which the runner reads the heaps.
import { kinds, make } from './data.js'
import { b } from './events.js'
import { loadOf } from './load.js'
import { startBus } from './peers.js'
import { digesters } from './rows/payloads.js'

/** Starts a worker and makes a payload. Gives the function that sends it. */
export async function prepareCrossing(candidate, kind, scale) {
  const send = await digesters[candidate](kind)
  await send(make(kind, 0.001))
  const value = make(kind, scale)
  const checksum = kinds[kind].digest(value)
  return async () => {
    if ((await send(value)) !== checksum) throw new Error('wrong checksum')
  }
}

export async function memorySteps() {
  const bus = await startBus()
  const { list, checksum } = loadOf('small', 100_000)
  const verify = async (rounds) => {
    if ((await bus.request(b.total)) !== rounds * checksum) throw new Error('wrong checksum')
  }
  let payload
  return {
    async pace(events) {
      for (let n = 0; n < events; n++) {
        await bus.capacity()
        bus.emit(b.add, list[n % list.length])
      }
      await verify(events / list.length)
    },
    /** Queues events behind a job that never ends, and gives how many wait. */
    clog(method) {
      bus.emit(b.burn, Infinity)
      const before = bus.metrics().queued
      for (const payload of list) bus[method](b.add, payload)
      return bus.metrics().queued - before
    },
    make: (kind, scale) => void (payload = make(kind, scale)),
    /** Queues what `make` made, behind the clog. */
    queue: () => void bus.request(b.add, payload),
  }
}
