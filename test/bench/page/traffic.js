// The everyday mixture, as the bursts of a row.
import { seeded } from '../../support/random.js'
import { handlers, payloadsByName, readOf, total } from './editor.js'
import { endAll } from './peers.js'

export const FRAMES = 60
const PAUSE_MS = 6

/** `frames` lists of `size` events, and the checksum that they must come to. */
export function trafficOf(size, frames) {
  const [random, names] = [seeded(20_261), Object.keys(handlers)]
  let n = 0
  const next = () => {
    const name = names[Math.floor(random() * names.length)]
    return { name, payload: payloadsByName[name](n++) }
  }
  const bursts = Array.from({ length: frames }, () => Array.from({ length: size }, next))
  for (const { name, payload } of bursts.flat()) handlers[name](payload)
  return { bursts, items: n, checksum: total() }
}

export const askingAll = (ask) => async (burst) =>
  (await Promise.all(burst.map(ask))).reduce((sum, reply) => sum + readOf(reply), 0)

/** Each of the `starters` starts a worker, and gives a function that sends a burst and waits for its end. */
export function row(starters, size, frames = 1) {
  const { bursts, ...expected } = trafficOf(size, frames)
  const candidate = (start) => {
    let [send, busyMs] = []
    const prepare = async () => {
      endAll()
      send = await start()
      busyMs = 0
    }
    const run = async () => {
      let sum = 0
      for (const burst of bursts) {
        const sentAt = performance.now()
        sum += await send(burst)
        busyMs += performance.now() - sentAt
        await new Promise((resolve) => setTimeout(resolve, PAUSE_MS))
      }
      return sum
    }
    return { prepare, run, busyMs: () => busyMs, ...expected }
  }
  return Object.fromEntries(
    Object.entries(starters).map(([name, start]) => [name, () => candidate(start)]),
  )
}
