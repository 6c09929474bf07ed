import { expect, test } from 'vitest'
import { text } from '../fixtures/text.js'
import {
  e,
  keepPageCalm,
  newBus,
  newLatch,
  notesOf,
  open,
  range,
  start,
  until,
  warmUp,
} from '../support/harness.ts'
import { Worker } from '../support/workers.ts'

test('the example of the README', async () => {
  const bus = newBus()
  bus.spawn(
    () => new Worker(new URL('../fixtures/stats.worker.js', import.meta.url), { type: 'module' }),
    { name: 'stats', size: 'per-handler' },
  )
  const { ok, values, outcomes } = await bus.dispatchParallel(text.analyze, 'one two\nthree')
  expect([ok, values]).toEqual([true, [3, 2]])
  expect(outcomes).toMatchObject([
    { handler: 'words', thread: 'stats#0' },
    { handler: 'lines', thread: 'stats#1' },
  ])
})

const threeThatMeet = ({ on, e, meet }) => {
  for (const name of ['x', 'y', 'z']) on(e.a, (latch) => void (latch && meet(latch, 3)), { name })
}

test.each(['per-handler', 3])(
  'three synchronous handlers run at the same moment with size %s',
  async (size) => {
    const bus = newBus()
    await start(bus, threeThatMeet, { size })
    for (const isWarm of [false, true]) {
      if (isWarm) await warmUp(bus, e.a)
      // None can return until all three are inside `meet`.
      const { ok, outcomes } = await bus.dispatchParallel(e.a, newLatch())
      expect(ok).toBe(true)
      expect(outcomes.map(({ thread }) => thread).sort()).toEqual(['w#0', 'w#1', 'w#2'])
    }
  },
)

test("'auto' starts at least one thread, and runs each handler once", async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, () => 1), { size: 'auto' })
  expect(bus.metrics().threads.length).toBeGreaterThan(0)
  expect((await bus.dispatchParallel(e.a)).values).toEqual([1])
  expect(bus.handlerCount(e.a)).toBe(1)
})

const blocksOnLatch = ({ on, e, meet }) =>
  on(e.a, ({ latch, n }) => {
    if (latch) meet(latch)
    return n
  })

test.each([0, 1, 100])('no short job is stranded behind a long one at %i', async (position) => {
  keepPageCalm()
  const bus = newBus()
  await start(bus, blocksOnLatch, { size: 2 })
  const latch = newLatch()
  const jobs = range(201).map((n) => bus.request(e.a, { n, latch: n === position && latch }))
  const [long] = jobs.splice(position, 1)
  expect(await Promise.all(jobs)).toHaveLength(200)
  await open(latch)
  expect(await long).toBe(position)
})

test('nor behind an async handler that turns slow after an await', async () => {
  keepPageCalm()
  const bus = newBus()
  const script = ({ on, e, meet }) =>
    on(e.a, async (latch) => {
      await Promise.resolve()
      await Promise.resolve()
      if (latch) meet(latch)
    })
  await start(bus, script, { size: 2 })
  const latch = newLatch()
  const long = bus.request(e.a, latch)
  expect(await Promise.all(range(50).map(() => bus.request(e.a)))).toHaveLength(50)
  await open(latch)
  await long
})

test.each(['sync', 'async'])('a finished %s reply is not held behind slow work', async (kind) => {
  const bus = newBus()
  const script = ({ on, e, meet, data }) => {
    on(e.a, data === 'sync' ? (n) => n : async (n) => n)
    on(e.b, (latch) => latch && meet(latch))
  }
  await start(bus, script, { data: kind })
  await warmUp(bus, e.a)
  for (const _ of range(20)) await bus.request(e.b)
  const latch = newLatch()
  const quick = range(10).map((n) => bus.request(e.a, n))
  const slow = bus.request(e.b, latch)
  expect(await Promise.all(quick)).toEqual(range(10))
  await open(latch)
  await slow
})

test("work for an idle thread leaves before the page's own handlers run", async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, () => {}))
  let inFlight
  bus.on(e.a, () => ([{ inFlight }] = bus.metrics().threads), { priority: 100 })
  bus.emit(e.a)
  expect(inFlight).toBe(1)
})

test('equal keys keep their thread and their order', async () => {
  const bus = newBus()
  const script = ({ on, e }) => {
    const seen = {}
    on(e.a, ({ key, n }) => [...(seen[key] = [...(seen[key] ?? []), n])])
  }
  await start(bus, script, { size: 3 })
  const keys = ['ann', 'bo', 'cy', 'di', 0, 1, 2]
  const rounds = await Promise.all(
    range(20).map((n) => Promise.all(keys.map((key) => bus.request(e.a, { key, n }, { key })))),
  )
  expect(rounds.at(-1)).toEqual(keys.map(() => range(20)))
  expect(bus.metrics().threads.every(({ completed }) => completed > 0)).toBe(true)
})

test('broadcast runs each handler on every thread', async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, (n) => n + 1), { size: 3 })
  for (const send of [bus.dispatchParallel, bus.dispatch]) {
    const { outcomes, values } = await send(e.a, 1, { broadcast: true })
    expect(outcomes.map(({ thread }) => thread)).toEqual(['w#0', 'w#1', 'w#2'])
    expect(values).toEqual([2, 2, 2])
  }
  expect(await bus.request(e.a, 1, { broadcast: true })).toBe(2)
  await until(() => bus.metrics().threads.every(({ completed }) => completed === 3))
})

test('a job at its concurrency limit goes to whichever thread frees first', async () => {
  keepPageCalm()
  const bus = newBus()
  const notes = notesOf(bus)
  const script = ({ on, e, note, aborted }) =>
    on(e.a, async (n, { signal }) => (n === 'hold' ? aborted(signal) : note(n)), { concurrency: 1 })
  await start(bus, script, { size: 2 })
  const controller = new AbortController()
  bus.emit(e.a, 'hold', { signal: controller.signal })
  await Promise.all(range(10).map((n) => bus.request(e.a, n)))
  expect(notes).toEqual(range(10))
  controller.abort()
})
