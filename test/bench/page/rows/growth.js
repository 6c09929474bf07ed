// Each row sets threadbus beside itself with less of some quantity.
import { createBus } from 'threadbus'
import { seeded } from '../../../support/random.js'
import { b } from '../events.js'
import { many } from '../many-events.js'
import { loadOf, sumOf } from '../load.js'
import { block } from '../pace.js'
import { own, startBus } from '../peers.js'
import BusWorker from '../workers/threadbus.js?worker'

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

/** `candidate` is given the options of each send. */
const prioritized = (count, candidate) => () => {
  const random = seeded(7)
  const optionsOf = (priority) => Array.from({ length: count }, () => ({ priority: priority() }))
  return {
    threadbus: () => candidate(optionsOf(() => 100 * random())),
    'one priority': () => candidate(optionsOf(() => 60)),
  }
}

async function requesting(options) {
  const { list, ...expected } = loadOf('small', options.length)
  const bus = await startBus()
  const ask = (payload, n) => bus.request(b.ask, payload, options[n])
  return { run: () => Promise.all(list.map(ask)).then(sumOf), ...expected }
}

/** Each emit adds 1 to the worker's sum, or else to the count of those dropped. */
async function dropping(options) {
  const one = { id: 1, x: 0, y: 0, kind: '', pressed: false }
  const bus = own(createBus({ onError() {} }))
  const limits = { maxQueued: options.length / 4, overflow: 'drop-oldest' }
  await bus.spawn(() => new BusWorker(), limits).ready
  const dropped = () => bus.metrics().events[b.add.tag]?.dropped ?? 0
  const run = async () => {
    const before = dropped()
    for (const it of options) bus.emit(b.add, one, it)
    await bus.drain()
    return (await bus.request(b.total)) + dropped() - before
  }
  return { run, items: options.length, checksum: options.length }
}

/** Removes handlers in the order added, from as many buses as make 50,000 in all. */
function removing(each) {
  const items = 50_000
  const count = () => sumOf(buses.map((bus) => bus.handlerCount(b.add)))
  const buses = Array.from({ length: items / each }, () => own(createBus()))
  const add = (bus) => Array.from({ length: each }, () => bus.on(b.add, () => {}))
  let removers
  const run = () => {
    const before = count()
    for (const off of removers) off()
    return before - count()
  }
  return { prepare: () => (removers = buses.flatMap(add)), run, items, checksum: items }
}

/** The page is blocked while the worker sends, so that all the values wait at once. */
async function reporting(count) {
  const bus = await startBus()
  let ms
  const run = async () => {
    let heard = 0
    const reply = bus.request(b.report, count, { onProgress: () => heard++ })
    await Promise.resolve()
    block(500 + count / 75)
    const start = performance.now()
    await reply
    ms = performance.now() - start
    return heard
  }
  return { run, items: count, checksum: count + 1, busyMs: () => ms }
}

export const rows = {
  'growth-events': growing((times) => emitting({ count: 50_000 * times })),
  'growth-handlers': growing((times) =>
    emitting({ count: 20_000 / times, burst: 1000 / times, adders: 10 * times }),
  ),
  'growth-types': growing((times) => emitting({ count: 100_000, types: 100 * times })),
  'growth-queue': growing((times) => emitting({ count: 500_000, burst: 50_000 * times })),
  'growth-priorities': prioritized(80_000, requesting),
  'growth-dropping': prioritized(10_000, dropping),
  'growth-progress': growing((times) => reporting(15_000 * times)),
  'growth-off': growing((times) => removing(1000 * times)),
}
