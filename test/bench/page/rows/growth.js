// Each row sets threadbus at ten times some quantity beside itself at one.
import { b } from '../events.js'
import { many } from '../many-events.js'
import { loadOf } from '../load.js'
import { startBus } from '../peers.js'

const growing = (candidate) => () => ({
  threadbus: () => candidate(10),
  'a tenth': () => candidate(1),
})

/** Sends `count` events in bursts of `burst`, each drained before the next. */
async function emitting({ count, burst = 10_000, adders = 1, types = 0 }) {
  const { list, checksum } = loadOf('small', count, adders)
  const bus = await startBus({ init: { adders, types } })
  const run = async () => {
    for (let n = 0; n < count; n++) {
      bus.emit(types ? many[n % types] : b.add, list[n])
      if ((n + 1) % burst === 0) await bus.drain()
    }
    return bus.request(b.total)
  }
  return { run, checksum, items: count * adders }
}

export const growthRows = {
  'growth-events': growing((times) => emitting({ count: 50_000 * times })),
  'growth-handlers': growing((times) =>
    emitting({ count: 20_000 / times, burst: 1000 / times, adders: 10 * times }),
  ),
  'growth-types': growing((times) => emitting({ count: 100_000, types: 100 * times })),
  'growth-queue': growing((times) => emitting({ count: 500_000, burst: 50_000 * times })),
}
