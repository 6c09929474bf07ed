// Rule 7: cost is linear, or n log n. It counts the blocks of the library's code that V8 runs, which
// is the same on any machine. What the engine does inside one call, as in `splice`, is the benchmark's.
import { Session } from 'node:inspector/promises'
import { afterAll, describe, expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { DIST, loadLibrary } from './judge.ts'
import { runningThread } from './simulation.ts'
import { World } from './world.ts'

const [FEW, MANY] = [250, 2000]
/** Between these two, n log n makes each item 1.4 times as dear, and a square 8 times. */
const MOST_GROWTH = 1.6

// Only code that is compiled after this counts its blocks.
const session = new Session()
session.connect()
await session.post('Profiler.enable')
await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
afterAll(() => session.disconnect())
const library = await loadLibrary(DIST)

async function takeBlocks() {
  const { result } = await session.post('Profiler.takePreciseCoverage')
  return result
    .filter(({ url }) => url.startsWith(DIST.href))
    .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges))
    .reduce((sum, { count }) => sum + count, 0)
}

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))
const random = seeded(7)
const ownPriority = () => ({ priority: 100 * random() })

const calls =
  (method, tag, optionsOf = () => undefined) =>
  ({ bus, events }, count) =>
    times(count, (n) => bus[method](events[tag], undefined, optionsOf(n))?.catch(() => {}))

/** Gives the first thread so many more handlers of one event, and gives their removers. */
async function addHandlers({ machine, events }, count, handle = () => {}) {
  const [thread] = machine.threads
  const add = () => thread.registry.on(events.single, handle)
  const removers = runningThread.run(thread, times, count, add)
  await machine.flow()
  return removers.map((remove) => () => runningThread.run(thread, remove))
}

const manyHandlers = (method, optionsOf) => async (world, count) => {
  await addHandlers(world, count)
  const bytes = new Uint8Array(100_000)
  void world.bus[method](world.events.single, undefined, optionsOf?.(bytes))
}

/** Each is what to do `count` times, then the host's options and the history. */
const WORKLOADS = {
  'requests, each with its own priority': [calls('request', 'asked', ownPriority)],
  'requests with one key, each with its own priority': [
    calls('request', 'asked', () => ({ ...ownPriority(), key: 1 })),
  ],
  'requests, each with its own key, to an elastic pool': [
    calls('request', 'asked', (key) => ({ key })),
    { size: { min: 1, max: 3 } },
  ],
  "emits, each with its own priority, under 'drop-oldest'": [
    calls('emit', 'single', ownPriority),
    (count) => ({ maxQueued: count / 2, overflow: 'drop-oldest' }),
  ],
  'requests that wait for a start': [calls('request', 'asked'), {}, 'cold'],
  'requests beyond a concurrency': [calls('request', 'limited'), { size: 2 }],
  'dispatches to two handlers': [calls('dispatch', 'pair')],
  'dispatches to two handlers, under recycling': [
    calls('dispatch', 'pair'),
    (count) => ({ recycleAfter: count / 2 }),
  ],
  'emits to two handlers in an elastic pool': [calls('emit', 'pair'), { size: { min: 1, max: 3 } }],
  'requests that time out': [calls('request', 'asked', (n) => ({ timeout: n % 2 ? 0 : n }))],
  'requests that are aborted while they wait for a start': [
    (world, count) => {
      const controllers = times(count, () => new AbortController())
      calls('request', 'asked', (n) => controllers[n])(world, count)
      for (const controller of controllers) controller.abort()
    },
    {},
    'cold',
  ],
  'producers that wait for capacity': [
    ({ bus, events }, count) =>
      times(count, () => bus.capacity().then(() => bus.emit(events.single))),
    { maxQueued: 10 },
  ],
  'handlers that come and go on the page': [
    ({ bus, events }, count) =>
      times(count, () => bus.on(events.single, () => {})).map((off) => off()),
  ],
  'handlers that come and go in a worker': [
    async (world, count) => (await addHandlers(world, count)).map((off) => off()),
  ],
  'handlers of one emit': [manyHandlers('emit')],
  'handlers of one dispatch': [manyHandlers('dispatch')],
  'handlers of one dispatch with a key and a transfer': [
    manyHandlers('dispatchParallel', ({ buffer }) => ({ key: 1, transfer: [buffer] })),
  ],
}

async function costOfEach(count, workload, options = {}, history = 'started') {
  let blocks
  const act = async (world) => {
    await takeBlocks()
    await workload(world, count)
    await world.runOut()
    blocks = await takeBlocks()
  }
  const host = typeof options === 'function' ? options(count) : options
  const world = new World(library, { hosts: [host], history, steps: [{ act }] })
  await world.play(() => {})
  expect(world.uncaught).toEqual([])
  expect(blocks).toBeGreaterThan(count)
  return blocks / count
}

describe('each costs about the same, however many there are', { timeout: 240_000 }, () => {
  test.for(Object.entries(WORKLOADS))('%s', async ([, workload]) => {
    const [few, many] = [await costOfEach(FEW, ...workload), await costOfEach(MANY, ...workload)]
    expect(many / few).toBeLessThan(MOST_GROWTH)
  })
})
