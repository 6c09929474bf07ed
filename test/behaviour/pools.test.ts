import { lifecycle, transfer } from 'threadbus'
import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, range, rejection } from '../support/harness.ts'
import { spawn, start, takeReports, until } from '../support/harness.ts'
import { isNode, liveWorkers, scriptWorker } from '../support/workers.ts'

const worker = ({ registry, on, e, meet, note, onTeardown, data }) => {
  const seen = []
  on(e.a, (n) => seen.push(n) && { n, count: seen.length })
  on(e.b, ([latch, count]) => meet(latch, count))
  if (data?.observes) registry.onAny(() => {})
  onTeardown(() => {
    note('teardown')
    registry.clear()
    if (data?.latch) meet(data.latch)
  })
}

function stopsOf(bus) {
  const reasons = []
  bus.on(lifecycle.stopped, ({ reason }) => reasons.push(reason))
  return reasons
}

describe('an elastic pool', () => {
  test('uses one thread for one call, grows under a burst, and gives its threads back', async () => {
    const bus = newBus()
    const [notes, stops] = [notesOf(bus), stopsOf(bus)]
    let made = 0
    const factory = () => ++made && scriptWorker()
    const host = await start(bus, worker, { size: { min: 0, max: 3 }, idleTimeout: 1000, factory })
    expect([host.state, made]).toEqual(['idle', 0])
    expect((await bus.request(e.a, 1, { key: 'any' })).n).toBe(1)
    expect(made).toBe(1)
    const latch = newLatch()
    // None can return until three run at the same moment.
    await Promise.all(range(3).map(() => bus.request(e.b, [latch, 3])))
    await until(() => stops.length === made)
    expect([host.state, liveWorkers.size, bus.metrics().threads]).toEqual(['idle', 0, []])
    expect([new Set(notes), new Set(stops)]).toEqual([new Set(['teardown']), new Set(['closed'])])
    expect(bus.handlerCount(e.a)).toBe(1)
    expect(await bus.request(e.a, 2)).toEqual({ n: 2, count: 1 })
  })

  test('keeps min threads', async () => {
    const bus = newBus()
    const stops = stopsOf(bus)
    await start(bus, worker, { size: { max: 3 }, idleTimeout: 0, data: { observes: true } })
    const latch = newLatch()
    await Promise.all(range(3).map(() => bus.request(e.b, [latch, 3])))
    await until(() => stops.length >= 2 && liveWorkers.size === 1)
    expect(bus.metrics().threads).toMatchObject([{ state: 'ready', restarts: 0 }])
  })

  test.each([1, 2])(
    'of up to %i answers a call that comes as its last thread retires',
    async (max) => {
      const bus = newBus()
      const [notes, latch] = [notesOf(bus), newLatch()]
      spawn(bus, worker, { size: { min: 0, max }, idleTimeout: 0, data: { latch }, restart: false })
      await bus.request(e.a, 1, { key: 'doc' })
      await until(() => notes.length)
      const calls = [{ key: 'doc' }, {}, { broadcast: true }].map((options, n) =>
        bus.request(e.a, n, options),
      )
      await open(latch)
      expect(await Promise.all(calls)).toMatchObject([{ n: 0 }, { n: 1 }, { n: 2 }])
    },
  )

  test("keeps each key's thread and order while it grows", async () => {
    const bus = newBus()
    const script = ({ on, e }) => {
      const seen = {}
      on(e.a, ([key, n]) => [...(seen[key] = [...(seen[key] ?? []), n])])
    }
    await start(bus, script, { size: { min: 1, max: 3 } })
    const keys = ['ann', 'bo', 'cy', 'di']
    const rounds = range(20).map((n) =>
      Promise.all(keys.map((key) => bus.request(e.a, [key, n], { key }))),
    )
    expect((await Promise.all(rounds)).at(-1)).toEqual(keys.map(() => range(20)))
    expect(bus.metrics().threads).toHaveLength(3)
  })

  test('broadcasts to the threads that run, and starts one if there is none', async () => {
    const bus = newBus()
    const host = spawn(bus, worker, {
      size: { min: 0, max: 4 },
      idleTimeout: 0,
      data: { observes: true },
    })
    for (const _ of range(2)) {
      await until(() => host.state === 'idle')
      expect((await bus.dispatchParallel(e.a, 0, { broadcast: true })).outcomes).toHaveLength(1)
    }
  })
})

describe('a cancelled handler that never ends', () => {
  async function abandonedIn(options) {
    const bus = newBus()
    const script = ({ on, e }) =>
      on(e.a, async function* () {
        yield 'hello'
        await new Promise(() => {})
      })
    const host = await start(bus, script, options)
    const stream = bus.requestStream(e.a)
    await stream.next()
    await stream.return()
    return { bus, host }
  }

  test('does not hold up recycle()', async () => {
    const { bus, host } = await abandonedIn()
    await host.recycle()
    expect(bus.metrics().threads).toMatchObject([{ state: 'ready', inFlight: 0, restarts: 0 }])
  })

  test('does not keep an idle thread', async () => {
    const { bus, host } = await abandonedIn({ size: { min: 0, max: 1 }, idleTimeout: 20 })
    await until(() => host.state === 'idle')
    expect(bus.metrics().threads).toEqual([])
  })
})

test('an async init fails the start, and says why', async () => {
  const host = spawn(newBus(), () => {}, { init: async () => 1 })
  expect((await rejection(host.ready)).message).toMatch(/init must be .* a synchronous function/)
})

test.each([
  ['idles out', { size: { min: 0, max: 1 }, idleTimeout: 0 }, 'idle'],
  ['is recycled', { recycleAfter: 1 }, 'ready'],
])(
  'a teardown that ends a thread that %s is reported, and costs no restart',
  async (_, options, state) => {
    const bus = newBus()
    const stops = stopsOf(bus)
    const script = ({ on, e, onTeardown, die }) => [on(e.a, (n) => n), onTeardown(die)]
    const host = await start(bus, script, { ...options, restart: false })
    for (const n of [1, 2]) {
      expect(await bus.request(e.a, n)).toBe(n)
      await until(() => stops.length === n && host.state === state)
    }
    expect(stops).toEqual(['closed', 'closed'])
    const error = { code: 'WORKER_LOST', message: expect.stringContaining('in its teardown') }
    expect(takeReports()).toMatchObject(Array(2).fill({ thread: 'w#0', error }))
    host.terminate()
  },
)

describe('recycling', () => {
  test('recycle() waits for a thread whose restart is still to come', async () => {
    const bus = newBus()
    const host = await start(bus, ({ on, e, die }) => on(e.a, die))
    // The first restart is at once, and the second after a pause.
    for (const _ of range(2)) expect(await fate(bus.request(e.a))).toBe('WORKER_LOST')
    await host.recycle()
    expect(host.state).toBe('ready')
  })

  test.each([1, 2])(
    '%i threads every hundred jobs, under load, loses and repeats nothing',
    async (size) => {
      const bus = newBus()
      const [notes, stops] = [notesOf(bus), stopsOf(bus)]
      const script = ({ on, e, note }) => {
        const leak = []
        on(e.a, async (n) => note([n, leak.push(await n)]))
      }
      await start(bus, script, { size, recycleAfter: 100, restart: false })
      await Promise.all(range(650).map((n) => (n % 2 ? bus.emit : bus.request)(e.a, n)))
      await bus.drain()
      expect(notes.map(([n]) => n).sort((a, b) => a - b)).toEqual(range(650))
      expect(Math.max(...notes.map(([, leaked]) => leaked))).toBe(100)
      await until(() => stops.length >= 5)
      expect(new Set(stops)).toEqual(new Set(['closed']))
      expect(bus.metrics().threads.map(({ restarts }) => restarts)).toEqual(Array(size).fill(0))
    },
  )

  test('recycle() finishes what each thread has, and resolves when the new ones are ready', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    const host = await start(bus, worker, { size: 2 })
    const counts = async () =>
      (await bus.dispatchParallel(e.a, 0, { broadcast: true })).values.map((it) => it.count)
    await counts()
    const [before, recycled] = [counts(), host.recycle()]
    await recycled
    expect([await before, notes, host.state]).toEqual([[2, 2], ['teardown', 'teardown'], 'ready'])
    expect(await counts()).toEqual([1, 1])
    await host.close()
    expect(await fate(host.recycle())).toBe('CLOSED')
  })

  test('does not deadlock a handler that awaits its own host, or a later event', async () => {
    const bus = newBus()
    const script = ({ registry, on, e }) => {
      on(e.a, async (n) => (n ? n + (await registry.request(e.a, n - 1)) : 0))
      on(e.b, () => registry.next(e.c))
    }
    await start(bus, script, { recycleAfter: 1 })
    expect(await bus.request(e.a, 3)).toBe(6)
    const waiting = bus.request(e.b)
    await until(() => bus.metrics().threads[0].inFlight && bus.metrics().events['t.c'])
    bus.emit(e.c, 'later')
    expect(await waiting).toBe('later')
  })
})

describe('runTimeout', () => {
  // The check after each test finds a timer that is left.
  test('leaves no timer behind a handler that ends its thread', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, die }) => on(e.a, die), { restart: false })
    expect(await fate(bus.request(e.a, 0, { runTimeout: 3_600_000 }))).toBe('WORKER_LOST')
  })

  const slow = ({ on, e }) =>
    on(e.a, (ms) => {
      for (const end = Date.now() + ms; Date.now() < end;);
      return ms
    })

  test('does not count time in the queue', async () => {
    const bus = newBus()
    await start(bus, slow)
    const calls = range(10).map(() => bus.request(e.a, 100, { runTimeout: 350 }))
    expect(await Promise.all(calls)).toEqual(Array(10).fill(100))
  })

  test('with killAfter, a job that hangs costs only itself', async () => {
    const bus = newBus()
    await start(bus, slow, { killAfter: 20 })
    const calls = [10, 10, Infinity, 10, 10].map((ms) =>
      fate(bus.request(e.a, ms, { runTimeout: 350 })),
    )
    expect(await Promise.all(calls)).toEqual([10, 10, 'TIMEOUT', 10, 10])
  })

  test('fails only the handler that overran, on any thread', async () => {
    const bus = newBus()
    bus.on(e.a, () => new Promise(() => {}))
    await start(bus, ({ on, e, never }) => [on(e.a, never), on(e.a, () => 'fine')])
    expect(await bus.dispatch(e.a, 0, { runTimeout: 350 })).toMatchObject({
      values: ['fine'],
      errors: [{ code: 'TIMEOUT' }, { code: 'TIMEOUT' }],
    })
  })
})

describe('init as a function', () => {
  const source = String(({ on, e, data, die }) => {
    on(e.a, () => {
      if (data.port) return data.port.postMessage(data.index)
      data.canvas.getContext('2d').fillRect(0, 0, 1, 1)
      return data.canvas.width
    })
    on(e.b, die)
  })
  const restartFirst = (bus) => fate(bus.request(e.b, 0, { key: 0 }))

  test('gives each thread a port of its own, and a new one after a restart', async () => {
    const bus = newBus()
    const [ports, heard] = [[], []]
    const init = ({ index }) => {
      const { port1, port2: port } = new MessageChannel()
      const start = ports.push(port1)
      port1.onmessage = ({ data }) => heard.push(`port ${start} from ${data}`)
      return transfer({ source, data: { index, port } }, [port])
    }
    await bus.spawn(scriptWorker, { size: 2, init }).ready
    await restartFirst(bus)
    await bus.dispatch(e.a, 0, { broadcast: true })
    await until(() => heard.length === 2)
    expect(heard.sort()).toEqual(['port 2 from 1', 'port 3 from 0'])
    for (const port of ports) port.close()
  })

  test.skipIf(isNode)('likewise an OffscreenCanvas', async () => {
    const bus = newBus()
    let width = 0
    const init = () => {
      const canvas = new OffscreenCanvas(++width, 1)
      return transfer({ source, data: { canvas } }, [canvas])
    }
    await bus.spawn(scriptWorker, { size: 2, init }).ready
    await restartFirst(bus)
    expect((await bus.dispatch(e.a, 0, { broadcast: true })).values).toEqual([3, 2])
  })

  test('that throws fails the start', async () => {
    const { ready } = newBus().spawn(scriptWorker, { init: () => JSON.parse('{') })
    expect(await rejection(ready)).toMatchObject({
      code: 'START_FAILED',
      cause: { name: 'SyntaxError' },
    })
  })
})

test("a failed host's handlers fail aloud until the app closes it", async () => {
  const bus = newBus()
  const script = ({ on, e, die }) => [
    on(e.a, () => 1, { name: 'x' }),
    on(e.a, () => 2, { name: 'y' }),
    on(e.b, die),
  ]
  const host = await start(bus, script, { restart: false })
  await fate(bus.request(e.b))
  for (const send of [bus.dispatch, bus.dispatchParallel]) {
    expect((await send(e.a)).outcomes).toMatchObject(
      ['x', 'y'].map((handler) => ({ handler, ok: false, error: { code: 'WORKER_LOST' } })),
    )
  }
  for (const event of [e.a, e.a, e.b, e.c]) bus.emit(event)
  expect(takeReports().map(({ tag, error }) => [tag, error.code])).toEqual([
    ['t.a', 'WORKER_LOST'],
    ['t.b', 'WORKER_LOST'],
  ])
  expect(await fate(bus.request(e.a))).toBe('NO_HANDLER')
  await host.close()
  expect(await bus.dispatch(e.a)).toMatchObject({ ok: true, outcomes: [] })
})

test('the default back-off outlasts a killed worker that holds a file', async ({ skip }) => {
  const hasFiles = await globalThis.navigator?.storage?.getDirectory?.().catch(() => {})
  if (!hasFiles) skip()
  const bus = newBus()
  const script = async ({ on, e, data }) => {
    const folder = await navigator.storage.getDirectory()
    const file = await (await folder.getFileHandle(data, { create: true })).createSyncAccessHandle()
    on(e.a, (hangs, { progress }) => {
      for (progress(); hangs;);
      return file.getSize()
    })
  }
  await start(bus, script, { killAfter: 1, data: crypto.randomUUID() })
  const controller = new AbortController()
  await fate(
    bus.request(e.a, true, { signal: controller.signal, onProgress: () => controller.abort() }),
  )
  expect(await bus.request(e.a, false)).toBe(0)
  for (const { error } of takeReports()) expect(error.code).toBe('WORKER_LOST')
})

test.each([
  ['size.min', { size: { min: -1, max: 2 } }],
  ['size.max', { size: { min: 3, max: 2 } }],
  ['size.max', { size: { min: 0 } }],
  ['idleTimeout', { idleTimeout: '1s' }],
  ['recycleAfter', { recycleAfter: 0 }],
  ['unref', { unref: 'yes' }],
])('a bad %s is a TypeError that names it', (name, options) => {
  const misuse = () => newBus().spawn(scriptWorker, options)
  expect(misuse).toThrow(TypeError)
  expect(misuse).toThrow(`threadbus: ${name} `)
})
