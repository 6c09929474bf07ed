// A large value is rebuilt over several tasks, and nothing else can be seen to change.
import fc from 'fast-check'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { markCodec, MARKS, rows, shapes } from '../fixtures/marks.js'
import { e, fate, newBus, notesOf, range, rejection, start } from '../support/harness.ts'
import { takeReports, until } from '../support/harness.ts'
import { graph, spell, tree } from '../support/values.ts'
import { Worker } from '../support/workers.ts'

const marksWorker = () =>
  new Worker(new URL('../fixtures/marks.worker.js', import.meta.url), { type: 'module' })

const asText = (value) =>
  JSON.stringify(value, (_, it) => (it instanceof Map || it instanceof Set ? [...it] : it))
const ROWS = asText(rows())
const isRows = (value) => asText(value) === ROWS

/** Makes a piece take as long as on a slow device, so that the page is sure to take a turn after it. */
function dawdle() {
  for (const end = performance.now() + 5; performance.now() < end;);
}

/** A bus must be closed before the test ends, while its timers are still these. */
function useFakeTimers(options) {
  vi.useFakeTimers(options)
  onTestFinished(() => void vi.useRealTimers())
}

const TIMEOUTS_ALONE = { toFake: ['setTimeout', 'clearTimeout'] }

const serveRows = ({ on, e, rows }) => {
  on(e.a, rows)
  on(e.b, (it) => it)
}

/** A bus with one worker, and a view of how the page gets on with the marks in what that sends. */
async function watched(script = serveRows, { onMark = dawdle, ...options } = {}) {
  const marks = []
  const waiting = new Map()
  const onDecode = (index) => {
    marks.push(index)
    waiting.get(index)?.()
    onMark(index)
  }
  const bus = newBus({ codecs: [markCodec(onDecode)] })
  const workers = []
  const factory = () => (workers[workers.length] = marksWorker())
  const host = await start(bus, script, { factory, ...options })
  /** Resolves between the piece that has this mark and the next. */
  const reached = (index = 2) => new Promise((resolve) => waiting.set(index, resolve))
  return { bus, host, workers, marks, reached }
}

/** Counts the turns of the event loop in which a timer could run. */
function countTurns() {
  const counter = { turns: 0 }
  const timer = setInterval(() => counter.turns++)
  onTestFinished(() => clearInterval(timer))
  return counter
}

describe('the page has turns while it rebuilds', () => {
  /** Gives the value, and in how many different turns its marks were made. */
  async function crossing(script, receive, data) {
    const [counter, turns] = [countTurns(), new Set()]
    const onMark = () => dawdle(turns.add(counter.turns))
    const { bus } = await watched(script, { onMark, data })
    return [await receive(bus), turns.size]
  }

  test.each(Object.keys(shapes))('a %s', async (shape) => {
    const script = ({ on, e, shapes, data }) => on(e.a, shapes[data])
    const [value, turns] = await crossing(script, (bus) => bus.request(e.a), shape)
    expect(asText(value) === asText(shapes[shape]())).toBe(true)
    expect(turns).toBeGreaterThan(MARKS / 3)
  })

  test.each([
    [
      'a streamed item',
      ({ on, e, rows }) => on(e.a, () => [rows()]),
      async (bus) => {
        for await (const item of bus.requestStream(e.a)) return item
      },
    ],
    [
      'a progress value',
      ({ on, e, rows }) => on(e.a, (_, { progress }) => progress(rows())),
      (bus) => new Promise((onProgress) => bus.request(e.a, 0, { onProgress })),
    ],
    [
      "a worker's event",
      ({ registry, on, e, rows }) => on(e.a, () => registry.emit(e.b, rows())),
      (bus) => Promise.all([bus.next(e.b), bus.request(e.a)]).then(([payload]) => payload),
    ],
  ])('%s', async (_, script, receive) => {
    const [value, turns] = await crossing(script, receive)
    expect([isRows(value), turns > MARKS / 3]).toEqual([true, true])
  })

  test('an event that a registry sent before it served', async () => {
    const [counter, turns] = [countTurns(), new Set()]
    const bus = newBus({ codecs: [markCodec(() => dawdle(turns.add(counter.turns)))] })
    const [registry, notes] = [createRegistry({ codecs: [markCodec()] }), notesOf(bus)]
    for (const note of ['before', rows(), 'after']) registry.emit(e.note, note)
    const { port1, port2 } = new MessageChannel()
    registry.serve({ port: port2 })
    bus.attach(port1)
    await until(() => notes.length === 3)
    expect([notes[0], isRows(notes[1]), notes[2]]).toEqual(['before', true, 'after'])
    expect(turns.size).toBeGreaterThan(MARKS / 3)
  })
})

describe('between two pieces', () => {
  test('a cancellation settles the call, and the rest is skipped', async () => {
    const { bus, marks, reached } = await watched()
    const controller = new AbortController()
    const [large, small] = [
      fate(bus.request(e.a, 0, { signal: controller.signal })),
      bus.request(e.b, 1),
    ]
    await reached()
    controller.abort('enough')
    expect([await large, await small, marks]).toEqual(['enough', 1, [0, 1, 2]])
    expect(isRows(await bus.request(e.a))).toBe(true)
  })

  test('a timeout does the same', async () => {
    useFakeTimers(TIMEOUTS_ALONE)
    const { bus, marks, reached } = await watched()
    const large = fate(bus.request(e.a, 0, { timeout: 500 }))
    await reached()
    vi.advanceTimersByTime(500)
    expect([await large, await bus.request(e.b, 1), marks]).toEqual(['TIMEOUT', 1, [0, 1, 2]])
    await bus.close()
  })

  test('a newer call that supersedes it gets its own value', async () => {
    const { bus, marks, reached } = await watched()
    const first = fate(bus.request(e.a, 0, { supersede: 'k' }))
    await reached()
    const second = bus.request(e.a, 0, { supersede: 'k' })
    expect([await first, isRows(await second)]).toEqual(['SUPERSEDED', true])
    expect(marks).toEqual([0, 1, 2, ...range(MARKS)])
  })

  test.each(['close', 'recycle'])('%s waits for it', async (method) => {
    const { bus, host, reached } = await watched()
    let value
    void bus.request(e.a).then((it) => (value = it))
    await reached()
    await host[method]()
    expect(isRows(value)).toBe(true)
  })

  test('close waits for what teardown sends', async () => {
    const { bus, host } = await watched(({ onTeardown, note, rows }) =>
      onTeardown(() => note(rows())),
    )
    const notes = notesOf(bus)
    await host.close()
    expect(notes.map(isRows)).toEqual([true])
  })

  test('terminate fails it, and no more is built', async () => {
    const { bus, host, marks, reached } = await watched()
    const calls = [bus.request(e.a), bus.request(e.b, 1)].map(fate)
    await reached()
    host.terminate()
    expect(await Promise.all(calls)).toEqual(['CLOSED', 'CLOSED'])
    await start(bus, ({ on, e }) => on(e.c, () => 'later'), { name: 'other' })
    expect([await bus.request(e.c), marks]).toEqual(['later', [0, 1, 2]])
  })

  test("terminate() on its Worker loses it, and the replacement's is whole", async () => {
    const { bus, workers, reached } = await watched()
    const large = fate(bus.request(e.a))
    await reached()
    void workers[0].terminate()
    expect([await large, isRows(await bus.request(e.a))]).toEqual(['WORKER_LOST', true])
    takeReports()
  })

  test('a thread that ends after sending all of it loses nothing', async () => {
    const script = ({ on, e, rows, note, die }) =>
      on(e.a, () => {
        note(rows())
        setTimeout(die)
        return rows()
      })
    const { bus, host } = await watched(script, { restart: false })
    const notes = notesOf(bus)
    expect([await bus.request(e.a), ...notes].map(isRows)).toEqual([true, true])
    await until(() => host.state === 'failed')
    takeReports()
  })

  test('nor does a registry that closes its port after sending all of it', async () => {
    const bus = newBus({ codecs: [markCodec(dawdle)] })
    const registry = createRegistry({ codecs: [markCodec()] })
    const { port1, port2 } = new MessageChannel()
    registry.on(e.a, () => {
      setTimeout(() => port2.close())
      return rows()
    })
    registry.serve({ port: port2 })
    const host = bus.attach(port1)
    expect(isRows(await fate(bus.request(e.a)))).toBe(true)
    await until(() => host.state === 'failed')
    takeReports()
  })

  test('a thread that ends half way loses that call, and nothing of it is seen', async () => {
    const script = ({ on, e, rows, die }) => {
      on(e.a, () => [rows(), Object.defineProperty({}, 'end', { get: die, enumerable: true })])
      on(e.b, rows)
    }
    const { bus, marks } = await watched(script)
    expect([await fate(bus.request(e.a)), marks.length > 2]).toEqual(['WORKER_LOST', true])
    expect(isRows(await bus.request(e.b))).toBe(true)
    takeReports()
  })

  test("later records of its thread wait, and other threads' do not", async () => {
    const order = []
    const { bus, reached } = await watched(serveRows, { onMark: () => range(4).forEach(dawdle) })
    const registry = createRegistry()
    const { port1, port2 } = new MessageChannel()
    registry.on(e.c, () => {})
    registry.serve({ port: port2 })
    await bus.attach(port1).ready
    const send = (name, event) => bus.request(event).then(() => order.push(name))
    const large = send('large', e.a)
    await reached(0)
    await Promise.all([large, send('same thread', e.b), send('other thread', e.c)])
    expect(order).toEqual(['other thread', 'large', 'same thread'])
  })

  test('a job whose end waits behind it has not outrun its runTimeout', async () => {
    const bus = newBus({ codecs: [markCodec(dawdle)] })
    const registry = createRegistry({ codecs: [markCodec()] })
    const { port1, port2 } = new MessageChannel()
    // All has arrived by the page's next turn, as on a page that is slower than its worker.
    port2.postMessage = (message, transfer) => {
      const data = structuredClone(message, { transfer })
      queueMicrotask(() => port1.dispatchEvent(new MessageEvent('message', { data })))
    }
    registry.on(e.a, () => (registry.emit(e.note, rows()), 'in time'))
    registry.serve({ port: port2 })
    await bus.attach(port1).ready
    const reply = fate(bus.request(e.a, 0, { runTimeout: 1 }))
    expect(await reply).toBe('in time')
    await bus.close()
  })

  test('a cancelled job whose end waits behind it does not get the thread killed', async () => {
    useFakeTimers(TIMEOUTS_ALONE)
    const script = ({ on, e, rows, aborted, note }) =>
      on(e.a, (_, { signal }) => {
        note('begun')
        return aborted(signal).then(() => note(rows()))
      })
    const { bus, reached } = await watched(script, { killAfter: 60_000 })
    const controller = new AbortController()
    const cancelled = fate(bus.request(e.a, 0, { signal: controller.signal }))
    await bus.next(e.note)
    const large = bus.next(e.note)
    controller.abort('enough')
    await reached()
    vi.advanceTimersByTime(60_000)
    expect(bus.metrics().threads).toMatchObject([{ restarts: 0 }])
    expect([await cancelled, isRows(await large)]).toEqual(['enough', true])
    await bus.close()
  })
})

describe('a value that fails near its end fails alone', () => {
  test.each([
    ['a function', ({ on, e, rows }) => on(e.a, () => ({ rows: rows(), last() {} }))],
    ['a promise', ({ on, e, rows }) => on(e.a, () => ({ rows: rows(), last: Promise.resolve() }))],
  ])('for %s', async (_, script) => {
    const { bus } = await watched(
      `(kit) => [${script}, ({ on, e, rows }) => on(e.b, rows)].map((it) => it(kit))`,
    )
    const [before, bad, after] = [e.b, e.a, e.b].map((event) => bus.request(event))
    expect(await rejection(bad)).toMatchObject({ code: 'CLONE_FAILED', path: 'reply.last' })
    expect([await before, await after].map(isRows)).toEqual([true, true])
  })

  test('and moves nothing', async () => {
    const script = ({ on, e, rows, transfer }) => {
      const buffer = new ArrayBuffer(8)
      on(e.a, (isBad) => transfer([rows(), buffer, rows(), isBad && Symbol()], [buffer]))
      on(e.b, () => buffer.byteLength)
    }
    const { bus } = await watched(script)
    expect([await fate(bus.request(e.a, true)), await bus.request(e.b)]).toEqual([
      'CLONE_FAILED',
      8,
    ])
    const [first, buffer, second] = await bus.request(e.a, false)
    expect([isRows(first), buffer.byteLength, isRows(second)]).toEqual([true, 8, true])
    expect(await bus.request(e.b)).toBe(0)
  })

  test('for a codec that throws on the page', async () => {
    let faults = 1
    const onMark = (index) => {
      if (index === MARKS - 2 && faults-- > 0) throw new RangeError('no way in')
    }
    const { bus } = await watched(serveRows, { onMark })
    const [bad, good] = [bus.request(e.a), bus.request(e.a)]
    expect((await rejection(bad)).message).toMatch(/reply of "t.a".*"Mark".*no way in/)
    expect(isRows(await good)).toBe(true)
  })

  test("as an item, a progress value or a worker's event", async () => {
    const script = ({ on, e, rows, note }) => {
      const bad = () => [rows(), () => {}]
      on(e.a, () => [rows(), bad()])
      on(e.b, (_, { progress }) => progress(bad()) ?? note(bad()) ?? rows())
    }
    const { bus } = await watched(script)
    const [notes, items] = [notesOf(bus), bus.requestStream(e.a)]
    expect(isRows((await items.next()).value)).toBe(true)
    expect((await rejection(items.next())).path).toBe('item[1]')
    expect(isRows(await bus.request(e.b, 0, { onProgress: (it) => notes.push(it) }))).toBe(true)
    expect(takeReports().map(({ error }) => error.path)).toEqual(['progress[1]', 'payload[1]'])
    expect(notes).toEqual([])
  })
})

test('a getter half way through may send values of its own', async () => {
  const script = ({ on, e, rows, note }) =>
    on(e.a, () => ({
      first: rows(),
      get middle() {
        for (const it of [rows(), [rows(), () => {}], 'small']) note(it)
        return 'got'
      },
      last: rows(),
    }))
  const { bus } = await watched(script, { onMark() {} })
  const notes = notesOf(bus)
  const { first, middle, last } = await bus.request(e.a)
  expect([first, last, notes[0]].map(isRows)).toEqual([true, true, true])
  expect([middle, notes.slice(1), takeReports().length]).toEqual(['got', ['small'], 1])
})

test('a port in a reply that is skipped is closed', async () => {
  const script = ({ on, e, rows, transfer }) =>
    on(e.a, () => {
      const { port1 } = new MessageChannel()
      return transfer([rows(), port1], [port1])
    })
  const { bus, reached } = await watched(script)
  const [controller, close] = [new AbortController(), vi.spyOn(MessagePort.prototype, 'close')]
  const large = fate(bus.request(e.a, 0, { signal: controller.signal }))
  await reached()
  controller.abort('enough')
  expect(await large).toBe('enough')
  // The page's turns close ports of their own, which have a listener.
  await until(() => close.mock.contexts.some((port) => !port.onmessage))
})

test('a stream of large items runs only so far ahead of its reader', async () => {
  const script = ({ on, e }) => {
    let made = 0
    on(e.a, function* () {
      for (;;) yield Array(1500 + made++).fill('x'.repeat(1000))
    })
    on(e.b, () => made)
  }
  const { bus } = await watched(script)
  const items = bus.requestStream(e.a)
  await items.next()
  const counts = []
  for (const _ of range(20)) counts.push(await bus.request(e.b))
  await items.return()
  expect(counts.at(-1)).toBeLessThanOrEqual(4)
})

test('it passes from one worker to another', async () => {
  const { bus } = await watched()
  const script = ({ registry, on, e }) => on(e.c, () => registry.request(e.a))
  await start(bus, script, { name: 'other', factory: marksWorker })
  expect(isRows(await bus.request(e.c))).toBe(true)
})

// A hidden tab runs no animation frames, and its timers hardly ever.
test('it goes on with no timer, frame or idle time, as in a hidden tab or under fake timers', async () => {
  useFakeTimers()
  const { bus, reached } = await watched(serveRows, { onMark: () => vi.advanceTimersByTime(5) })
  const [large, between] = [bus.request(e.a), reached()]
  expect(await Promise.race([large, between.then(() => 'a turn')])).toBe('a turn')
  expect(isRows(await large)).toBe(true)
  await bus.close()
})

test('a long list of fractions arrives, among other things', async () => {
  const { bus } = await watched()
  const numbers = range(200_000).map((n) => n + 0.5)
  const sent = { before: 1, numbers, again: numbers, after: [0.5] }
  const back = await bus.request(e.b, sent)
  expect([asText(back) === asText(sent), back.again === back.numbers]).toEqual([true, true])
})

test('whatever structuredClone accepts arrives so, wherever the first cut falls', async () => {
  const { bus } = await watched(({ on, e }) =>
    on(e.a, ([padding, value]) => [Array(padding).fill(0), value]),
  )
  // Each 0 takes one of a piece's 65,536 bytes.
  const padding = fc.integer({ min: 65_536 - 150, max: 65_536 })
  const crosses = async (...sent) => {
    const [, back] = await bus.request(e.a, sent)
    expect(spell(back)).toEqual(spell(structuredClone(sent[1])))
  }
  const property = fc.asyncProperty(padding, fc.oneof(graph, tree), crosses)
  await fc.assert(property, { seed: 20_261_224, numRuns: 100 })
})
