import { beforeEach, describe, expect, test, vi } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, places, range } from '../support/harness.ts'
import { rejection, spawn, start, takeReports, until } from '../support/harness.ts'
import { isNode, scriptWorker, Worker } from '../support/workers.ts'

/** All that a stream gives: its items, and then its error's code or message. */
async function readAll(stream) {
  const read = []
  try {
    for await (const item of stream) read.push(item)
  } catch (error) {
    read.push(`threw ${error.code ?? error.message ?? error}`)
  }
  return read
}

const counter = ({ on, e, note }) => {
  let made = 0
  on(e.a, function* (count = Infinity, { signal }) {
    try {
      for (let n = 0; n < count; n++) yield ((made = n + 1), n)
    } finally {
      note(signal.aborted ? 'aborted' : 'finished')
    }
  })
  on(e.b, () => made)
}

describe.each(places)('a stream from %s', (_place, installAt) => {
  let bus, notes
  const install = (script, data) => installAt(bus, script, data)
  beforeEach(() => {
    bus = newBus()
    notes = notesOf(bus)
  })

  test.each(['array', 'generator', 'async', 'promise', 'readable'])(
    'can be a(n) %s',
    async (kind) => {
      await install(({ on, e }) => {
        const kinds = {
          array: (all) => all,
          *generator(all) {
            yield* all
          },
          async *async(all) {
            for (const item of all) yield await item
          },
          promise: async (all) => new Set(all),
          readable: (all) =>
            new ReadableStream({
              pull: (it) => (all.length ? it.enqueue(all.shift()) : it.close()),
            }),
        }
        on(e.a, ([name, all]) => kinds[name](all))
      })
      for (const items of [[], [undefined, { n: 1 }], range(5000)])
        expect(await readAll(bus.requestStream(e.a, [kind, [...items]]))).toEqual(items)
    },
  )

  test("throws the handler's error after its items, however late they are read", async () => {
    await install(({ on, e }) =>
      on(e.a, function* () {
        yield* [1, 2]
        throw new RangeError('midway')
      }),
    )
    const stream = bus.requestStream(e.a)
    await bus.drain()
    expect(await readAll(stream)).toEqual([1, 2, 'threw midway'])
    expect(await stream.next()).toEqual({ done: true, value: undefined })
  })

  test.each([3, undefined])('runs no more than ahead: %s before its reader', async (ahead) => {
    await install(counter)
    const made = () => bus.request(e.b, undefined, { key: 0 })
    const stream = bus.requestStream(e.a, undefined, { ahead, key: 0 })
    const most = ahead ?? 1024
    await until(async () => (await made()) === most)
    for (const n of range(3 * most)) {
      expect((await stream.next()).value).toBe(n)
      if (n % 100 < 3) expect(await made()).toBeLessThanOrEqual(n + 1 + most)
    }
    await stream.return()
  })

  test.each(['break', 'dispose', 'signal', 'timeout', 'runTimeout', 'supersede'])(
    '%s ends a generator that never awaits',
    async (way) => {
      await install(counter)
      const controller = new AbortController()
      const options = { signal: controller.signal, supersede: 'key', ahead: Infinity }
      if (way.match(/timeout/i)) Object.assign(options, { [way]: 1000, ahead: 50 })
      const stream = bus.requestStream(e.a, undefined, options)
      await stream.next()
      if (way === 'break') for await (const _ of stream) break
      if (way === 'dispose')
        await stream[Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose')]()
      if (way === 'signal') controller.abort('enough')
      if (way === 'supersede') await bus.request(e.b, undefined, { supersede: 'key' })
      await until(() => notes.length)
      const thrown = {
        signal: 'enough',
        timeout: 'TIMEOUT',
        runTimeout: 'TIMEOUT',
        supersede: 'SUPERSEDED',
      }[way]
      // The items that were waiting are not given out.
      expect([notes, await readAll(stream)]).toEqual([
        ['aborted'],
        thrown ? [`threw ${thrown}`] : [],
      ])
    },
  )

  test('is cut short by a later call, also once its handler has finished', async () => {
    await install(counter)
    const stale = bus.requestStream(e.a, 3, { supersede: 'search' })
    await bus.drain()
    expect(await readAll(bus.requestStream(e.a, 1, { supersede: 'search' }))).toEqual([0])
    expect(await readAll(stale)).toEqual(['threw SUPERSEDED'])
  })

  test('that waits for an item is cancelled in that wait', async () => {
    await install(({ on, e, note }) =>
      on(
        e.a,
        () => new ReadableStream({ start: (it) => it.enqueue(1), cancel: () => note('cancelled') }),
      ),
    )
    for await (const _ of bus.requestStream(e.a)) break
    await until(() => notes.length)
    expect(bus.metrics().events['t.a'].failed).toBe(0)
  })

  test('is one job for concurrency and drain', async () => {
    await install(({ on, e, note }) => {
      const generate = function* (name) {
        note(name)
        yield* [1, 2, 3]
      }
      on(e.a, generate, { concurrency: 1 })
      on(e.b, () => {})
    })
    const [first, second] = ['first', 'second'].map((name) =>
      bus.requestStream(e.a, name, { ahead: 1, key: 0 }),
    )
    let isDrained = false
    const drained = bus.drain().then(() => (isDrained = true))
    await first.next()
    await bus.request(e.b, undefined, { key: 0 })
    expect([notes, isDrained]).toEqual([['first'], false])
    expect([await readAll(first), await readAll(second)]).toEqual([
      [2, 3],
      [1, 2, 3],
    ])
    await drained
  })

  test('whose reader walks away does not hold up close', async () => {
    await install(counter)
    const stream = bus.requestStream(e.a, undefined, { ahead: 2 })
    await bus.close()
    expect(await readAll(stream)).toEqual([0, 1, 'threw CLOSED'])
  })

  test('is waited for by close while its reader reads', async () => {
    await install(({ on, e }) => on(e.a, (all) => all))
    const read = readAll(bus.requestStream(e.a, range(3000), { ahead: 4 }))
    await bus.close()
    expect(await read).toEqual(range(3000))
  })

  test('can be read by a worker, which can leave it early', async () => {
    await install(counter)
    const reader = ({ registry, on, e }) =>
      on(e.c, async ([count, most]) => {
        const read = []
        for await (const n of registry.requestStream(e.a, count, { ahead: 8 })) {
          if (read.push(n) === most) break
        }
        return read
      })
    await start(bus, reader, { name: 'reader' })
    expect(await bus.request(e.c, [500])).toEqual(range(500))
    expect(await bus.request(e.c, [undefined, 3])).toEqual(range(3))
    await until(() => notes.length === 2)
    expect(notes).toEqual(['finished', 'aborted'])
  })

  test('ends when the worker that reads it is lost', async () => {
    await install(counter)
    const reader = ({ registry, on, e, die }) =>
      on(e.c, () => registry.requestStream(e.a).next().then(die))
    await start(bus, reader, { name: 'reader' })
    expect(await fate(bus.request(e.c))).toBe('WORKER_LOST')
    await until(() => notes.includes('aborted'))
  })

  test('must be iterable', async () => {
    await install(({ on, e }) => on(e.a, () => 7))
    expect(await readAll(bus.requestStream(e.a))).toEqual([
      expect.stringMatching(/must be an iterable.*not 7/),
    ])
  })
})

test('tokens show as they are made; stopping runs finally, and the model stays loaded', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  await start(bus, ({ on, e, meet, note }) => {
    const model = { answers: 0 }
    on(e.a, async function* (latches) {
      let made = 0
      try {
        model.answers++
        for (const latch of latches) {
          yield made++
          meet(latch)
          for (const end = Date.now() + 10; Date.now() < end;);
        }
      } finally {
        note(made)
      }
    })
    on(e.b, () => model.answers)
  })
  const latches = range(10).map(newLatch)
  const controller = new AbortController()
  const stream = bus.requestStream(e.a, latches, { signal: controller.signal })
  // The handler can make each token only once the page has seen the one before.
  for (const n of range(3)) {
    expect((await stream.next()).value).toBe(n)
    if (n < 2) await open(latches[n])
  }
  controller.abort('stop')
  await Promise.all(latches.slice(2).map(open))
  await until(() => notes.length)
  expect(notes[0]).toBeLessThanOrEqual(5)
  expect([await fate(stream.next()), await bus.request(e.b)]).toEqual(['stop', 1])
})

test('close waits for a slow reader, though the clock is set back', async () => {
  const bus = newBus()
  bus.on(e.a, range)
  const { now } = Date
  const read = []
  for await (const n of bus.requestStream(e.a, 1000, { ahead: 400 })) {
    if (read.push(n) === 3) {
      vi.spyOn(Date, 'now').mockImplementation(() => now() - 3_600_000)
      void bus.close()
    }
    // In all, longer than close waits for a reader that has walked away.
    if (n < 30) await new Promise((resolve) => setTimeout(resolve, 50))
  }
  expect(read).toEqual(range(1000))
})

test('a cursor over a million rows waits for its reader, and other queries are answered', async () => {
  const url = new URL('../../node_modules/sql.js/dist/sql-wasm.wasm', import.meta.url)
  const wasm = isNode
    ? process.getBuiltinModule('fs').readFileSync(url)
    : await (await fetch(url)).arrayBuffer()
  const bus = newBus()
  bus.spawn(
    () => new Worker(new URL('../fixtures/cursor.worker.js', import.meta.url), { type: 'module' }),
    { init: new Uint8Array(wasm) },
  )
  const query =
    'with recursive t(n) as (select 1 union all select n + 1 from t limit 1000000) select n from t'
  let [read, sum] = [0, 0]
  for await (const [n] of bus.requestStream(e.a, query)) {
    sum += n
    if (++read % 50_000) continue
    const { rows, stepped } = await bus.request(e.b, 'select 6 * 7')
    expect(rows).toEqual([[42]])
    expect(stepped - read).toBeLessThanOrEqual(1024)
  }
  expect([read, sum]).toEqual([1_000_000, 500_000_500_000])
}, 120_000)

test('large items are moved, and few of them run ahead', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, transfer }) => {
    const made = []
    on(e.a, function* () {
      for (;;) yield transfer(made[made.push(new Uint8Array(2 ** 20)) - 1], [made.at(-1).buffer])
    })
    on(e.b, () => made.map(({ length }) => length))
  })
  const stream = bus.requestStream(e.a)
  await until(async () => (await bus.request(e.b)).length >= 4)
  expect(await bus.request(e.b)).toEqual([0, 0, 0, 0])
  expect((await stream.next()).value).toHaveLength(2 ** 20)
  await stream.return()
})

test.each(['itself', 'terminate()'])(
  'a thread that ends by %s throws after the items',
  async (way) => {
    const bus = newBus()
    let worker
    const notes = notesOf(bus)
    const script = ({ on, e, die, note, never }) =>
      on(e.a, async function* (dies) {
        yield* [1, 2]
        await (dies ? die() : note('waiting'))
        await never()
      })
    await start(bus, script, { factory: () => (worker = scriptWorker()) })
    const stream = bus.requestStream(e.a, way === 'itself')
    if (way !== 'itself') await until(() => notes.length).then(() => worker.terminate())
    await bus.drain()
    expect(await readAll(stream)).toEqual([1, 2, 'threw WORKER_LOST'])
  },
)

test('a worker that reads its own stream gets the very objects', async () => {
  const bus = newBus()
  await start(bus, ({ registry, on, e }) => {
    const items = Array.from({ length: 50 }, () => () => {})
    on(e.a, () => items)
    on(e.b, async () => {
      const same = []
      for await (const item of registry.requestStream(e.a, 0, { ahead: 3 }))
        same.push(item === items[same.length])
      return same
    })
  })
  expect(await bus.request(e.b)).toEqual(Array(50).fill(true))
})

test('the payload is copied during the call, and a bad item fails the stream', async () => {
  const bus = newBus()
  spawn(bus, ({ on, e }) => on(e.a, (list) => [...list, { f() {} }]))
  const payload = [1]
  const stream = bus.requestStream(e.a, payload)
  payload.push(2)
  expect((await stream.next()).value).toBe(1)
  expect(await rejection(stream.next())).toMatchObject({ code: 'CLONE_FAILED', path: 'item.f' })
})

test('a plain request that meets a generator names the cure', async () => {
  const bus = newBus()
  await start(bus, counter)
  expect((await rejection(bus.request(e.a))).message).toMatch(/requestStream/)
})

test('a stream that cannot be served says why', async () => {
  const bus = newBus()
  bus.use(({ tag }) => tag !== 't.b')
  const early = { signal: AbortSignal.abort('early') }
  const streams = [
    bus.scope().requestStream(e.a),
    bus.requestStream(e.b),
    bus.requestStream(e.a, 0, early),
  ]
  await bus.close()
  expect((await Promise.all([...streams, bus.requestStream(e.a)].map(readAll))).flat()).toEqual(
    ['NO_HANDLER', 'BLOCKED', 'early', 'CLOSED'].map((code) => `threw ${code}`),
  )
})

test('killAfter ends a generator that hangs after its reader has left', async () => {
  const bus = newBus()
  const script = ({ on, e }) => {
    on(e.a, function* () {
      try {
        for (;;) yield 1
      } finally {
        // oxlint-disable-next-line no-unsafe-finally -- it is meant to hang
        for (;;);
      }
    })
  }
  await start(bus, script, { killAfter: 20 })
  for await (const _ of bus.requestStream(e.a)) break
  await until(() => bus.metrics().threads[0].restarts)
  expect(takeReports()).toEqual([])
})

test.each([
  { ahead: 0 },
  { ahead: 1.5 },
  { broadcast: true },
  { priority: NaN },
  { runTimeout: -1 },
])('%j is a TypeError that names it', (options) => {
  const misuse = () => newBus().requestStream(e.a, undefined, options)
  expect(misuse).toThrow(TypeError)
  expect(misuse).toThrow(`threadbus: ${Object.keys(options)[0]} `)
})

describe.each(places)('checkpoint on %s', (_place, install) => {
  test("ends an endless loop with the signal's reason, and seldom gives up the thread", async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    await install(bus, ({ on, e, note }) =>
      on(e.a, async (_, { checkpoint, progress }) => {
        try {
          for (let round = 0; ; round++) {
            if (round === 100_000) progress()
            await checkpoint()
          }
        } catch (reason) {
          note(reason)
        }
      }),
    )
    const controller = new AbortController()
    const onProgress = () => setTimeout(() => controller.abort('enough'))
    expect(await fate(bus.request(e.a, 0, { signal: controller.signal, onProgress }))).toBe(
      'enough',
    )
    await until(() => notes.includes('enough'))
  })
})
