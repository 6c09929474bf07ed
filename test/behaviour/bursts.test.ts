// Bursts of plain emits for quick handlers take a leaner path. Every rule must hold there too.
import { describe, expect, test } from 'vitest'
import { e, newBus, newLatch, notesOf, open, range, start } from '../support/harness.ts'
import { takeReports, until, warmUp } from '../support/harness.ts'
import { scriptWorker } from '../support/workers.ts'

const logger = ({ on, e, meet }) => {
  const log = []
  let pass
  const passed = new Promise((resolve) => (pass = resolve))
  const later = (run) => new Promise((resolve) => setTimeout(resolve, 20)).then(run)
  const handle = (it) => {
    if (it === undefined) return
    if (it.latch) return meet(it.latch)
    if (it === 'throw') throw new Error('sync')
    if (it === 'reject') return Promise.reject(new Error('async'))
    if (it === 'slow') return passed.then(() => later(() => log.push(it)))
    if (it === 2) pass()
    log.push(it)
  }
  on(e.a, handle, { name: 'a' })
  on(e.b, handle, { name: 'b' })
  on(e.c, () => log.splice(0))
}

async function warmBus(options, script = logger) {
  const bus = newBus()
  await start(bus, script, options)
  for (const event of [e.a, e.b]) await warmUp(bus, event)
  const logs = async () => {
    await bus.drain()
    return (await bus.dispatchParallel(e.c, undefined, { broadcast: true })).values
  }
  return { bus, logs }
}

test('order holds across tags, kinds of call and kinds of payload', async () => {
  const { bus, logs } = await warmBus()
  const payloadOf = (n) => (n % 1001 ? { n } : { n, bytes: Uint8Array.of(1) })
  for (const n of range(30_000)) (n % 777 ? bus.emit : bus.request)(n % 3 ? e.a : e.b, payloadOf(n))
  expect((await logs())[0].map(({ n }) => n)).toEqual(range(30_000))
})

test('a worker sees the very tag, id, time and source that the page does', async () => {
  const { bus, logs } = await warmBus({}, ({ on, e }) => {
    const log = []
    const note = (it, { tag, id, timestamp, source }) =>
      void (it && log.push(`${tag} ${id} ${timestamp} ${source}`))
    on(e.a, note)
    on(e.b, note)
    on(e.c, () => log)
  })
  const sent = []
  bus.onAny(({ payload, tag, id, timestamp, source }) => {
    if (payload) sent.push(`${tag} ${id} ${timestamp} ${source}`)
  })
  for (const n of range(20_000)) {
    bus.emit(n % 100 ? e.a : e.b, true)
    // It takes an id, and goes nowhere.
    if (n % 7 === 0) bus.emit(e.note)
  }
  expect(sent).toHaveLength(20_000)
  expect(await logs()).toEqual([sent])
})

test('each thread of a pool starts its share in order, keyed or not', async () => {
  const { bus, logs } = await warmBus({ size: 2 })
  const isKeyed = (n) => n % 1000 > 900
  for (const n of range(30_000)) bus.emit(e.a, n, isKeyed(n) ? { key: 1 } : undefined)
  const [first, second] = await logs()
  for (const log of [first, second]) expect(log).toEqual(log.toSorted((x, y) => x - y))
  expect([...first, ...second].sort((x, y) => x - y)).toEqual(range(30_000))
  expect(first.some(isKeyed)).toBe(false)
})

test('a broadcast reaches every thread, and counts once while it waits', async () => {
  const { bus, logs } = await warmBus({ size: 3 })
  const latch = newLatch()
  bus.emit(e.a, { latch }, { broadcast: true })
  for (const n of range(100)) bus.emit(e.a, n, { broadcast: true })
  expect(bus.metrics().queued).toBe(100)
  await open(latch)
  expect(await logs()).toEqual(Array(3).fill(range(100)))
})

test("one thread's handlers share one copy; middleware, observers and the page see it all", async () => {
  const { bus, logs } = await warmBus({}, ({ on, e }) => {
    const log = []
    for (const _ of [1, 2]) on(e.a, (list) => void (list && log.push(list.push(0))))
    on(e.c, () => log)
  })
  const seen = { page: 0, observer: 0 }
  bus.use((envelope) => (envelope.tag === 't.a' ? { ...envelope, payload: [0] } : true))
  bus.on(e.a, () => seen.page++)
  bus.onAny(({ tag }) => tag === 't.a' && seen.observer++)
  for (const _ of range(5000)) bus.emit(e.a, [])
  expect(await logs()).toEqual([range(5000).flatMap(() => [2, 3])])
  expect(seen).toEqual({ page: 5000, observer: 5000 })
})

test('failures are reported one by one, and drain waits for an async run', async () => {
  const { bus, logs } = await warmBus()
  for (const [event, it] of [
    [e.a, 0],
    [e.a, 1],
    [e.b, 'throw'],
    [e.a, 'slow'],
    [e.a, 'reject'],
    [e.a, () => {}],
    [e.b, 2],
  ]) {
    bus.emit(event, it)
  }
  expect(await logs()).toEqual([[0, 1, 2, 'slow']])
  const reports = takeReports().map(({ error, tag, handler }) => [
    error.code ?? error.message,
    tag,
    handler,
  ])
  expect(reports).toEqual([
    ['CLONE_FAILED', 't.a', 'a'],
    ['sync', 't.b', 'b'],
    ['async', 't.a', 'a'],
  ])
  expect(bus.metrics()).toMatchObject({
    events: { 't.a': { failed: 2, unhandled: 0 } },
    threads: [{ inFlight: 0 }],
  })
})

test('maxQueued holds', async () => {
  const { bus, logs } = await warmBus({ maxQueued: 100 })
  const latch = newLatch()
  bus.emit(e.a, { latch })
  let accepted = 0
  expect(() => {
    for (; accepted < 200_000; accepted++) bus.emit(e.a, accepted)
  }).toThrow(/100 events waiting/)
  await open(latch)
  expect((await logs())[0]).toHaveLength(accepted)
})

describe('the accounts balance', () => {
  const COUNT = 120_000

  test('when the thread is lost: what it had is reported, the rest is done in order', async () => {
    let worker
    const { bus, logs } = await warmBus({ factory: () => (worker = scriptWorker()) })
    bus.emit(e.a, { latch: newLatch() })
    for (const n of range(COUNT)) bus.emit(e.a, n)
    worker.terminate()
    const [log] = await logs()
    const lost = takeReports().filter(({ error }) => error.code === 'WORKER_LOST').length - 1
    expect(lost).toBeLessThan(COUNT / 2)
    expect(log).toEqual(range(COUNT).slice(lost))
  })

  test('when the bus is terminated', async () => {
    const { bus } = await warmBus()
    bus.emit(e.a, { latch: newLatch() })
    for (const n of range(COUNT)) bus.emit(e.a, n)
    bus.terminate()
    expect(takeReports().filter(({ error }) => error.code === 'CLOSED')).toHaveLength(COUNT + 1)
    await bus.drain()
  })
})

test('a batch does not pass earlier jobs that wait for their overlap to fall', async () => {
  const { bus, logs } = await warmBus({}, ({ on, e }) => {
    const log = []
    on(e.a, (it) => {
      if (it !== undefined) log.push(it)
      if (it === 5) return new Promise((resolve) => setTimeout(resolve))
    })
    on(e.b, () => {})
    on(e.c, () => log)
  })
  // Any option that a batch cannot hold makes jobs of these.
  const optionsOf = (n) => (n > 50_000 && n < 90_000 ? { priority: 50 } : undefined)
  for (const n of range(100_000)) bus.emit(e.a, n, optionsOf(n))
  const [log] = await logs()
  expect([log.length, log.findIndex((it, at) => it !== at)]).toEqual([100_000, -1])
})

test('what is copied while a burst makes its pool grow arrives whole', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  const script = ({ on, e, note, data }) => {
    on(e.a, () => {})
    note(data)
  }
  const init = ({ index }) => ({ source: String(script), data: [index, 0.5, 1e6, null] })
  const host = bus.spawn(scriptWorker, { size: { min: 1, max: 2 }, idleTimeout: 0, init })
  await host.ready
  await warmUp(bus, e.a)
  await until(() => bus.metrics().threads.length === 1)
  notes.length = 0
  for (const n of range(20_000)) bus.emit(e.a, range(n % 100))
  await until(() => notes.length)
  await bus.drain()
  expect(notes[0].slice(1)).toEqual([0.5, 1e6, null])
})
