// Threads hold work ahead of its turn, so that they go on while the page does nothing.
import { Priority } from 'threadbus'
import { describe, expect, test, vi } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, range, start } from '../support/harness.ts'
import { takeReports, until, warmUp } from '../support/harness.ts'

const worker = ({ on, e, meet, die, note, data }) => {
  const log = []
  const work = ({ n, ms = 1, latch, count, ends } = {}) => {
    if (latch) meet(latch, count)
    if (ends === 'trap') throw new WebAssembly.RuntimeError('trap')
    if (ends) return die()
    for (const end = Date.now() + ms; Date.now() < end;);
    if (n !== undefined) (data?.notes ? note : (it) => log.push(it))(n)
    return n
  }
  const later = (job) => new Promise((resolve) => setTimeout(resolve)).then(() => work(job))
  on(e.a, data?.isAsync ? later : work, data?.isAsync ? { concurrency: 1 } : {})
  on(e.b, work)
  on(e.c, () => log.splice(0))
}

/** A host whose handlers have run before. */
async function knownHost({ runs = 5, ...options } = {}) {
  const bus = newBus()
  await start(bus, worker, options)
  for (const _ of range(runs)) for (const event of [e.a, e.b]) await bus.request(event, { ms: 2 })
  return bus
}

/** The same, with its one thread blocked until `release`, which gives what has run since. */
async function blockedHost(options) {
  const [bus, latch] = [await knownHost(options), newLatch()]
  const blocker = bus.request(e.b, { latch })
  const release = async () => {
    await open(latch)
    await blocker
    await bus.drain()
    return bus.request(e.c)
  }
  return { bus, release }
}

const held = (bus) => bus.metrics().threads[0].inFlight

function block(ms) {
  for (const end = Date.now() + ms; Date.now() < end;);
}

/**
 * Sends thirty jobs and blocks the page. Gives how many had begun when it was free again. Workers
 * in WebKit cannot reach a latch without their page, so a slow machine gets longer blocks instead.
 */
async function begunDuringBlock(bus, options, prepare) {
  let begun = 0
  for (let ms = 200; ms < 5000 && begun < 30; ms *= 2) {
    await prepare?.()
    const calls = range(30).map(() => bus.dispatchParallel(e.a, {}, options))
    await Promise.resolve()
    block(ms)
    const freeAt = Date.now() - 20
    begun = (await Promise.all(calls)).filter(
      ({ outcomes }) => outcomes[0].startedAt < freeAt,
    ).length
  }
  return begun
}

describe('while the page is blocked', () => {
  test.each([
    ['one thread', {}, {}],
    ['calls that can be cancelled', {}, { timeout: 60_000 }],
    ['a key in a pool', { size: 2 }, { key: 'doc' }],
    ['a thread for each handler', { size: 'per-handler' }, {}],
    ['an async handler with a concurrency', { data: { isAsync: true } }, {}],
  ])('work goes on for %s', async (_, hostOptions, options) => {
    expect(await begunDuringBlock(await knownHost(hostOptions), options)).toBe(30)
  })

  test('a pool goes on too, once the page has been late', async () => {
    const bus = await knownHost({ size: 2 })
    const beLate = () => Promise.all([bus.request(e.a), block(200)])
    expect(await begunDuringBlock(bus, {}, beLate)).toBe(30)
  })
})

describe('work that a thread holds', () => {
  test.each([
    ['', 0],
    [", though the page's clock is an hour ahead", 3_600_000],
  ])('does not start once it is aborted or superseded%s', async (_, aheadMs) => {
    const { bus, release } = await blockedHost()
    const { now } = Date
    vi.spyOn(Date, 'now').mockImplementation(() => now() + aheadMs)
    const controller = new AbortController()
    const optionsOf = (n) => [{ signal: controller.signal }, { supersede: 'key' }, {}][n % 3]
    const calls = range(30).map((n) => fate(bus.request(e.a, { n }, optionsOf(n))))
    await until(() => held(bus) === 31)
    controller.abort()
    // Later messages are no race for the thread, which is still blocked.
    await fate(bus.request(e.a, { n: 'late' }, { timeout: 30 }))
    expect(await release()).toEqual(range(30).filter((n) => n % 3 === 2 || n === 28))
    await Promise.all(calls)
  })

  test('counts towards maxQueued, capacity and metrics().queued', async () => {
    const { bus, release } = await blockedHost({ maxQueued: 20 })
    let accepted = 0
    expect(() => {
      for (; accepted < 1000; accepted++) bus.emit(e.a, { n: accepted })
    }).toThrow(/20 events waiting/)
    // Up to 8 ms of work is as good as started.
    expect(accepted).toBeLessThanOrEqual(28)
    let hasRoom = false
    void bus.capacity().then(() => (hasRoom = true))
    await until(() => held(bus) === accepted + 1)
    expect([hasRoom, bus.metrics().queued]).toEqual([false, 20])
    expect([await release(), hasRoom]).toEqual([range(accepted), true])
  })

  test('is pushed out by drop-oldest, and then does not start', async () => {
    const { bus, release } = await blockedHost({ maxQueued: 20, overflow: 'drop-oldest' })
    const calls = range(100).map((n) => fate(bus.request(e.a, { n })))
    const ran = await release()
    expect(ran.slice(-20)).toEqual(range(100).slice(80))
    expect(ran.length).toBeLessThanOrEqual(28)
    expect(await Promise.all(calls)).toEqual(
      range(100).map((n) => (ran.includes(n) ? n : 'QUEUE_FULL')),
    )
    expect(bus.metrics().events['t.a'].dropped).toBe(100 - ran.length)
  })

  test('is bounded in bytes', async () => {
    const { bus, release } = await blockedHost()
    const bytes = new Uint8Array(2 ** 20)
    for (const n of range(50)) bus.emit(e.a, { n, bytes })
    await until(() => held(bus) > 20)
    expect(held(bus)).toBeLessThanOrEqual(33)
    expect(await release()).toEqual(range(50))
  })

  test('is bounded in bytes for a quick handler too', async () => {
    const [bus, latch] = [newBus(), newLatch()]
    await start(bus, worker)
    await warmUp(bus, e.a, { ms: 0 })
    bus.emit(e.a, { latch })
    const numbers = range(2 ** 17).map((n) => n + 0.5)
    for (const n of range(50)) bus.emit(e.a, { n, ms: 0, numbers })
    await until(() => held(bus) > 20)
    expect(held(bus)).toBeLessThanOrEqual(33)
    await open(latch)
    expect(await bus.request(e.c)).toEqual(range(50))
  })

  test.each(['trap', 'exit'])('outlives a thread that ends by a(n) %s', async (ends) => {
    const bus = await knownHost({ data: { notes: true } })
    const [notes, latch] = [notesOf(bus), newLatch()]
    const fatal = fate(bus.request(e.b, { latch, ends }))
    const calls = range(30).map((n) => {
      const { buffer } = new Uint8Array(100_000)
      return (n % 2 ? bus.emit : bus.request)(e.a, { n, buffer }, { transfer: [buffer] })
    })
    await until(() => held(bus) === 31)
    await open(latch)
    await Promise.all([fatal, ...calls, bus.drain()])
    expect([notes, bus.metrics().threads[0].restarts]).toEqual([range(30), 1])
  })

  test.each(['trap', 'exit'])(
    'so does the rest of a burst of emits, after a(n) %s',
    async (ends) => {
      const bus = newBus()
      await start(bus, worker, { data: { notes: true } })
      await warmUp(bus, e.a, { ms: 0 })
      const notes = notesOf(bus)
      for (const n of range(5000))
        bus.emit(e.a, { n, ms: 0, ends: (n === 700 || n === 701) && ends })
      await bus.drain()
      expect(notes).toEqual(range(5000).filter((n) => n !== 700 && n !== 701))
      expect(takeReports()).toHaveLength(2)
    },
  )
})

describe('priority', () => {
  test('a tile that is on screen passes two hundred that its thread holds', async () => {
    // A thread holds a second of work. Of few runs, one that waited for a core would set the cost.
    const { bus, release } = await blockedHost({ runs: 64 })
    for (const n of range(200)) bus.emit(e.a, { n, ms: 0 })
    await until(() => held(bus) > 100)
    bus.emit(e.a, { n: 'visible' }, { priority: Priority.High })
    await fate(bus.request(e.a, {}, { timeout: 30 }))
    expect(await release()).toEqual(['visible', ...range(200)])
  })

  test.each([1, 2])('ranks what waits for a host of %i to start', async (size) => {
    const bus = newBus()
    const ready = start(bus, worker, { size })
    const priorities = [1, 100, 50, 1, 75, 100]
    priorities.forEach((priority, n) => bus.emit(e.a, { n }, { priority }))
    await ready
    await bus.drain()
    const { values } = await bus.dispatch(e.c, 0, { broadcast: true })
    for (const log of values) expect(log).toEqual([1, 5, 4, 2, 0, 3].filter((n) => log.includes(n)))
    expect(values.flat()).toHaveLength(6)
  })

  test('never changes the order within a key', async () => {
    const { bus, release } = await blockedHost()
    bus.emit(e.a, { n: 'open' }, { key: 'doc', priority: Priority.Low })
    bus.emit(e.a, { n: 'edit' }, { key: 'doc' })
    bus.emit(e.a, { n: 'save' }, { key: 'doc', priority: Priority.High })
    bus.emit(e.a, { n: 'other' }, { key: 'other' })
    await fate(bus.request(e.a, {}, { timeout: 30 }))
    expect(await release()).toEqual(['other', 'open', 'edit', 'save'])
  })

  test("holds for a worker's calls too", async () => {
    const { bus, release } = await blockedHost()
    const sender = ({ registry, e }) =>
      [25, 75].forEach((n) => registry.emit(e.a, { n }, { priority: n }))
    await start(bus, sender, { name: 'sender', events: [] })
    await fate(bus.request(e.a, {}, { timeout: 30 }))
    expect(await release()).toEqual([75, 25])
  })
})
