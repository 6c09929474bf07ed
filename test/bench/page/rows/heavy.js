import { b } from '../events.js'
import { sumOf } from '../load.js'
import { stepsPerMs, unevenJobs } from '../pace.js'
import { exchange, startBus, startRaw } from '../peers.js'
import { burn, digestAll, ends, payloads } from '../work.js'

function twoHandlers() {
  const steps = 200 * stepsPerMs()
  const sending = (method) => async () => {
    const bus = await startBus({ size: 2, init: { burners: 2 } })
    const run = async () => sumOf((await bus[method](b.burn, steps)).values)
    return { run, items: 1, checksum: 2 * burn(steps) }
  }
  return { threadbus: sending('dispatchParallel'), dispatch: sending('dispatch') }
}

function uneven() {
  const unit = stepsPerMs()
  const jobs = unevenJobs().map((ms) => ms * unit)
  const expected = { items: 1, checksum: sumOf(jobs.map(burn)) }
  return {
    async threadbus() {
      const bus = await startBus({ size: 2 })
      const run = async () => sumOf(await Promise.all(jobs.map((it) => bus.request(b.burn, it))))
      return { run, ...expected }
    },
    // Knows every length beforehand, splits them evenly, and sends each half as one message.
    'ideal schedule'() {
      const halves = [[], []]
      for (const job of jobs.toSorted((x, y) => y - x)) {
        halves[sumOf(halves[0]) <= sumOf(halves[1]) ? 0 : 1].push(job)
      }
      const workers = halves.map(() => startRaw('burn'))
      const run = async () =>
        sumOf(await Promise.all(workers.map((it, n) => exchange(it, halves[n]))))
      return { run, ...expected }
    },
  }
}

function bigBuffer() {
  const bouncing = (bounce) => {
    let { buffer } = new Uint8Array(64 * 2 ** 20).fill(3)
    const items = 200
    const run = async () => {
      let sum = 0
      for (let trip = 0; trip < items; trip++) {
        const [back, seen] = await bounce(buffer)
        sum += seen + (buffer = back).byteLength
      }
      return sum
    }
    return { run, items, checksum: items * (ends(buffer) + buffer.byteLength) }
  }
  return {
    async threadbus() {
      const bus = await startBus()
      return bouncing((buffer) => bus.request(b.bounce, buffer, { transfer: [buffer] }))
    },
    postMessage() {
      const worker = startRaw('bounce')
      return bouncing((buffer) => exchange(worker, buffer, [buffer]))
    },
  }
}

function records() {
  const list = Array.from({ length: 100_000 }, (_, n) => payloads.small(n))
  const expected = { items: 1, checksum: digestAll(list) }
  return {
    async threadbus() {
      const bus = await startBus()
      return { run: () => bus.request(b.records, list), ...expected }
    },
    postMessage() {
      const worker = startRaw('records')
      return { run: () => exchange(worker, list), ...expected }
    },
  }
}

export const rows = { parallel: twoHandlers, uneven, transfer: bigBuffer, records }
