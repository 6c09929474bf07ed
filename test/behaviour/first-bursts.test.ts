// A burst for a host that is starting, or for a handler of unknown or high cost, waits in a compact
// form, and most of any burst is sent with no planning. Every rule must hold there too.
import { defineEvents, eventType } from 'threadbus'
import { trace } from 'threadbus/inspector'
import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, range } from '../support/harness.ts'
import { spawn, start, takeReports, until, warmUp } from '../support/harness.ts'

const COUNT = 5000

const logger = ({ on, e, meet, note, data: options = [{}] }) => {
  const log = []
  const handle = (it) => {
    if (it?.latch) return (note('blocked'), meet(it.latch))
    if (it !== undefined) log.push(it)
  }
  for (const each of options) on(e.a, handle, each)
  on(e.b, handle)
  on(e.c, () => log.splice(0))
}

const burst = (bus, from = 0, to = COUNT) =>
  range(to - from).forEach((n) => bus.emit(e.a, from + n))

async function logsOf(bus) {
  await bus.drain()
  return (await bus.dispatchParallel(e.c, undefined, { broadcast: true })).values
}

describe.each([
  ['a host that is starting', spawn],
  ['a handler that has never run', start],
  [
    'a quick handler',
    async (bus, script, options) => {
      const host = await start(bus, script, options)
      await warmUp(bus, e.a)
      return host
    },
  ],
])('a burst for %s', (_, begin) => {
  async function ready(options, script = logger) {
    const bus = newBus()
    return { bus, host: await begin(bus, script, options) }
  }

  test('keeps its order among other calls, and is counted', async () => {
    const { bus } = await ready()
    const before = bus.metrics().events['t.a']?.dispatched ?? 0
    for (const n of range(COUNT)) (n % 700 ? bus.emit : bus.request)(n % 1100 ? e.a : e.b, n)
    expect(await logsOf(bus)).toEqual([range(COUNT)])
    expect(bus.metrics()).toMatchObject({
      queued: 0,
      events: { 't.a': { dispatched: before + COUNT - 5, unhandled: 0, failed: 0 } },
    })
  })

  test('has each payload as it was when sent, read once', async () => {
    const { bus } = await ready()
    const list = []
    let reads = 0
    for (const n of range(COUNT)) {
      list[0] = n
      bus.emit(e.a, {
        list,
        get blob() {
          reads++
          return n % 500 ? null : new Blob()
        },
      })
    }
    expect((await logsOf(bus))[0].map((it) => it.list[0])).toEqual(range(COUNT))
    expect(reads).toBe(COUNT)
  })

  test('gives each event its own id, and the time of its sending', async () => {
    const { bus } = await ready({}, ({ on, e }) => {
      const log = []
      on(e.a, (it, { id, timestamp }) => void (it && log.push([id, timestamp - it])))
      on(e.c, () => log)
    })
    const from = Date.now()
    for (const _ of range(COUNT)) bus.emit(e.a, Date.now())
    const took = Date.now() - from
    const [log] = await logsOf(bus)
    expect(log.map(([id]) => id - log[0][0])).toEqual(range(COUNT))
    expect(log.filter(([, delay]) => delay < 0 || delay > took)).toEqual([])
  })

  test('loses only the event that cannot be copied', async () => {
    const { bus } = await ready()
    for (const n of range(COUNT)) bus.emit(e.a, n === 3000 ? () => {} : n)
    expect(await logsOf(bus)).toEqual([range(COUNT).toSpliced(3000, 1)])
    expect(takeReports()).toMatchObject([{ tag: 't.a', error: { code: 'CLONE_FAILED' } }])
  })

  test('reaches each of two handlers in turn', async () => {
    const { bus } = await ready({ data: [{ name: 'x' }, { name: 'y' }] })
    burst(bus)
    expect(await logsOf(bus)).toEqual([range(COUNT).flatMap((n) => [n, n])])
  })

  test('is shared out in a pool, in order', async () => {
    const { bus } = await ready({ size: 2 })
    burst(bus)
    const logs = await logsOf(bus)
    for (const log of logs) expect(log).toEqual(log.toSorted((x, y) => x - y))
    expect(logs.flat().sort((x, y) => x - y)).toEqual(range(COUNT))
  })

  test.each([
    ['a handler', (bus, see) => bus.on(e.a, see)],
    ['an observer', (bus, see) => bus.onAny(({ tag, payload }) => tag === 't.a' && see(payload))],
    [
      'middleware',
      (bus, see) => bus.use(({ tag, payload }) => void (tag === 't.a' && see(payload))),
    ],
  ])('is seen by %s from the moment of its adding', async (_, add) => {
    const { bus } = await ready()
    const seen = []
    burst(bus, 0, 3000)
    add(bus, (n) => seen.push(n))
    burst(bus, 3000)
    expect(await logsOf(bus)).toEqual([range(COUNT)])
    expect(seen).toEqual(range(COUNT).slice(3000))
  })

  test('reaches a second host from the moment of its spawning', async () => {
    const { bus } = await ready()
    burst(bus, 0, 3000)
    spawn(bus, logger, { name: 'second' })
    burst(bus, 3000)
    expect(await logsOf(bus)).toEqual([range(COUNT), range(COUNT).slice(3000)])
  })

  test('is unhandled from where its handler is removed', async () => {
    const { bus } = await ready({}, ({ on, e }) => {
      const off = on(e.a, (n) => void (n === 2999 && off()))
    })
    burst(bus)
    await bus.drain()
    expect(bus.metrics().events['t.a']).toMatchObject({ unhandled: COUNT - 3000, failed: 0 })
  })

  test('ends where its host closes', async () => {
    const { bus, host } = await ready({}, ({ on, e, note, onTeardown }) => {
      let runs = 0
      on(e.a, (it) => void (it === undefined || runs++))
      onTeardown(() => note(runs))
    })
    const notes = notesOf(bus)
    burst(bus, 0, 3000)
    const closed = host.close()
    burst(bus, 3000)
    await closed
    expect(notes).toEqual([3000])
    expect(bus.metrics().events['t.a'].unhandled).toBe(COUNT - 3000)
  })

  test('is reported, event by event, when its host is terminated', async () => {
    const { bus, host } = await ready()
    burst(bus)
    host.terminate()
    const reports = takeReports().map(({ tag, error }) => `${tag} ${error.code}`)
    expect(reports).toEqual(Array(COUNT).fill('t.a CLOSED'))
    expect(bus.metrics()).toMatchObject({ queued: 0, events: { 't.a': { failed: COUNT } } })
    await bus.drain()
  })

  test('does not carry along an event of another version', async () => {
    const { bus } = await ready()
    burst(bus)
    bus.emit(defineEvents('t', { a: eventType({ version: 2 }) }).a, -1)
    expect(await logsOf(bus)).toEqual([range(COUNT)])
    expect(takeReports()).toMatchObject([{ error: { code: 'VERSION_MISMATCH' } }])
  })
})

describe('a burst for a host that is starting', () => {
  test('is counted exactly against maxQueued', async () => {
    const bus = newBus()
    spawn(bus, logger, { maxQueued: COUNT })
    burst(bus)
    expect(bus.metrics().queued).toBe(COUNT)
    expect(() => bus.emit(e.a, -1)).toThrow(/5000 events waiting/)
    expect(await logsOf(bus)).toEqual([range(COUNT)])
  })

  test.each([
    ['no handler', [], []],
    ['a once handler', [{ once: true }], [0]],
  ])('that has %s is otherwise unhandled', async (_, data, log) => {
    const bus = newBus()
    spawn(bus, logger, { data })
    burst(bus)
    expect(await logsOf(bus)).toEqual([log])
    expect(bus.metrics().events['t.a'].unhandled).toBe(COUNT - log.length)
  })

  test('is all in a trace that begins while it waits', async () => {
    const bus = newBus()
    spawn(bus, logger)
    burst(bus)
    const { spans } = trace(bus)
    await bus.drain()
    expect(spans().filter(({ tag }) => tag === 't.a')).toHaveLength(COUNT)
  })

  test('fails with the start', async () => {
    const bus = newBus()
    const host = spawn(bus, () => Promise.reject(new Error('no')))
    burst(bus)
    expect(await fate(host.ready)).toBe('START_FAILED')
    const reports = takeReports().map(({ tag, error }) => `${tag} ${error.code}`)
    expect(reports).toEqual(Array(COUNT).fill('t.a START_FAILED'))
  })

  test('stays on the page behind a first run, where urgent work passes it', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    const latch = newLatch()
    spawn(bus, logger)
    bus.emit(e.a, { latch })
    burst(bus)
    await until(() => notes.length)
    expect(bus.metrics()).toMatchObject({ queued: COUNT, threads: [{ inFlight: 1 }] })
    bus.emit(e.b, 'urgent', { priority: 100 })
    await open(latch)
    expect(await logsOf(bus)).toEqual([['urgent', ...range(COUNT)]])
  })

  test('keeps to its concurrency', async () => {
    const bus = newBus()
    spawn(bus, ({ on, e }) => {
      let [running, most, runs] = [0, 0, 0]
      const handle = async () => {
        most = Math.max(most, ++running)
        await new Promise((resolve) => setTimeout(resolve))
        running--
        runs++
      }
      on(e.a, handle, { concurrency: 20 })
      on(e.c, () => ({ most, runs }))
    })
    burst(bus, 0, 500)
    const [{ most, runs }] = await logsOf(bus)
    expect(most).toBeLessThanOrEqual(20)
    expect(runs).toBe(500)
  })
})
