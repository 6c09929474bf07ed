import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, open, range } from '../support/harness.ts'
import { spawn, start, takeReports, until, warmUp } from '../support/harness.ts'

const logger = ({ on, e, meet }) => {
  const log = []
  on(e.a, (n) => log.push(n) && n)
  on(e.b, (latch) => latch && meet(latch))
  on(e.c, () => log.splice(0))
}

/** A host whose one thread is blocked until `release` is called. */
async function blocked(options, isWarm) {
  const bus = newBus()
  await start(bus, logger, options)
  if (isWarm) {
    for (const event of [e.a, e.b]) await warmUp(bus, event)
    await bus.request(e.c)
  }
  const latch = newLatch()
  bus.emit(e.b, latch)
  const release = async () => {
    await open(latch)
    await bus.drain()
    return bus.request(e.c)
  }
  return { bus, release }
}

describe('supersede', () => {
  test('of fifty previews only the last is waited for, and the queued never start', async () => {
    const { bus, release } = await blocked()
    const previews = range(50).map((n) => fate(bus.request(e.a, n, { supersede: 'slider' })))
    expect(await Promise.all(previews.slice(0, 49))).toEqual(Array(49).fill('SUPERSEDED'))
    expect(bus.metrics().queued).toBe(1)
    expect([await release(), await previews[49]]).toEqual([[49], 49])
  })

  test('a job that the busy thread already has does not start either', async () => {
    const { bus, release } = await blocked({}, true)
    const stale = fate(bus.request(e.a, 'stale', { timeout: 50 }))
    await until(() => bus.metrics().threads[0].inFlight === 2)
    expect([await stale, await release()]).toEqual(['TIMEOUT', []])
  })

  test('takes the place of the call that it ends in a full queue', async () => {
    const { bus, release } = await blocked({ maxQueued: 1 })
    for (const n of range(5)) bus.emit(e.a, n, { supersede: 'slider' })
    expect(await release()).toEqual([4])
  })
})

test('progress is live from inside a long synchronous handler', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, meet }) =>
    on(e.a, (latches, { progress }) =>
      latches.forEach((latch, step) => progress(step) ?? meet(latch)),
    ),
  )
  const latches = range(3).map(newLatch)
  const seen = []
  // The handler can take each step only once the page has seen the one before.
  await bus.request(e.a, latches, { onProgress: (step) => open(latches[seen.push(step) - 1]) })
  expect(seen).toEqual([0, 1, 2])
})

describe('a full queue', () => {
  test("'reject' refuses the call before any handler runs", async () => {
    const { bus, release } = await blocked({ maxQueued: 3 })
    const onPage = []
    bus.on(e.a, (n) => onPage.push(n))
    for (const n of range(3)) bus.emit(e.a, n)
    expect(() => bus.emit(e.a, 3)).toThrow(/Host "w" has 3 events waiting/)
    expect(await fate(bus.dispatch(e.a, 4))).toBe('QUEUE_FULL')
    expect([onPage, await release()]).toEqual([range(3), range(3)])
  })

  test.each([
    ['drop-oldest', [7, 8, 9]],
    ['drop-newest', [0, 1, 2]],
  ])('%s keeps %j, and counts and settles the rest', async (overflow, kept) => {
    const { bus, release } = await blocked({ maxQueued: 3, overflow })
    const calls = range(10).map((n) => (n % 2 ? fate(bus.request(e.a, n)) : bus.emit(e.a, n)))
    expect(bus.metrics()).toMatchObject({ queued: 3, events: { 't.a': { dropped: 7 } } })
    expect(await release()).toEqual(kept)
    for (const n of [1, 3, 5, 7, 9])
      expect(await calls[n]).toBe(kept.includes(n) ? n : 'QUEUE_FULL')
  })

  test('the policy holds while the host starts', async () => {
    const bus = newBus()
    spawn(bus, logger, { maxQueued: 2, overflow: 'drop-oldest' })
    const calls = range(4).map((n) => fate(bus.request(e.a, n)))
    expect(await Promise.all(calls)).toEqual(['QUEUE_FULL', 'QUEUE_FULL', 2, 3])
  })

  test('counts events, not their handlers', async () => {
    const bus = newBus()
    const script = ({ on, e, meet }) => [1, 2, 3].forEach(() => on(e.a, (it) => it && meet(it)))
    await start(bus, script, { maxQueued: 3 })
    const latch = newLatch()
    for (const payload of [latch, 0, 0]) bus.emit(e.a, payload)
    expect(bus.metrics().queued).toBe(3)
    await open(latch)
  })

  test("a worker's refused emit is reported", async () => {
    const { bus, release } = await blocked({ maxQueued: 1 })
    await start(bus, ({ registry, e }) => [0, 1].forEach((n) => registry.emit(e.a, n)), {
      name: 'p',
      events: [],
    })
    expect(takeReports()).toMatchObject([
      { error: { code: 'QUEUE_FULL' }, tag: 't.a', thread: 'p#0' },
    ])
    expect(await release()).toEqual([0])
  })
})

describe('capacity', () => {
  test.each([1, 5])('paces %i producers with no refusal and no missed wake-up', async (count) => {
    const bus = newBus()
    spawn(bus, logger, { maxQueued: 2 })
    const produce = async () => {
      for (const n of range(200)) {
        await bus.capacity()
        bus.emit(e.a, n)
      }
    }
    await Promise.all(range(count).map(produce))
    await bus.drain()
    expect(await bus.request(e.c)).toHaveLength(200 * count)
  })

  test('rejects when the bus closes', async () => {
    const { bus } = await blocked({ maxQueued: 1 })
    const queued = fate(bus.request(e.a))
    const waiting = fate(bus.capacity())
    bus.terminate()
    expect([await queued, await waiting]).toEqual(['CLOSED', 'CLOSED'])
    expect(takeReports()).toMatchObject([{ error: { code: 'CLOSED' }, tag: 't.b' }])
  })
})

test('async handlers that outrun their own work do not pile up in the worker', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, aborted }) => on(e.a, (_, { signal }) => aborted(signal)))
  const controller = new AbortController()
  for (const _ of range(10_500)) bus.emit(e.a, undefined, { signal: controller.signal })
  // The first run is what shows the handler to be async, and comes on top of the 10,000.
  await until(() => bus.metrics().queued === 499)
  expect(bus.metrics().threads[0].inFlight).toBe(10_001)
  controller.abort()
  await until(() => bus.metrics().threads[0].inFlight === 0)
})

test('handlers at that cap still get the event that they wait for', async () => {
  const bus = newBus()
  await start(bus, ({ registry, on, e }) => {
    const go = registry.next(e.b)
    on(e.a, () => go)
  })
  const calls = range(10_500).map(() => bus.request(e.a))
  bus.emit(e.b, 'go')
  expect(new Set(await Promise.all(calls))).toEqual(new Set(['go']))
})
