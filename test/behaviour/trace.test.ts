import { inspect, trace } from 'threadbus/inspector'
import { describe, expect, test, vi } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, places, range } from '../support/harness.ts'
import { rejection, spawn, start, takeReports, until, warmUp } from '../support/harness.ts'
import { formatProblems, trackOf } from '../support/trace-format.ts'
import { isNode } from '../support/workers.ts'

const spansOf = (recording, { tag }) => recording.spans().filter((span) => span.tag === tag)
const statusesOf = (recording, event) => spansOf(recording, event).map(({ status }) => status)
const fileOf = (recording) => JSON.parse(JSON.stringify(recording.toChromeTrace()))

/** How far two threads' clocks, each rounded by the engine, may disagree. */
const SKEW_MS = 5
const HOUR_MS = 3_600_000

describe.each(places)('with handlers in %s', (_, install, thread) => {
  test.each([-1, 1])(
    'setting the clock by %i hour leaves the length of a run alone',
    async (by) => {
      const bus = newBus()
      await install(bus, ({ on, e }) => {
        const { now } = Date
        on(e.a, (shift) => {
          Date.now = () => now() + shift
          for (const end = performance.now() + 20; performance.now() < end;);
        })
        on(e.b, () => void (Date.now = now))
      })
      const recording = trace(bus)
      const { outcomes } = await bus.dispatch(e.a, by * HOUR_MS)
      await bus.dispatch(e.b, undefined, { broadcast: true })
      for (const { durationMs } of [outcomes[0], spansOf(recording, e.a)[0]]) {
        expect(durationMs).toBeGreaterThan(20 - SKEW_MS)
        expect(durationMs).toBeLessThan(HOUR_MS / 2)
      }
    },
  )

  test('a run starts by the clock as the run before it has just set it', async () => {
    const bus = newBus()
    await install(bus, ({ on, e }) => {
      const { now } = Date
      on(e.a, (shift) => {
        const ranAt = Date.now()
        Date.now = shift ? () => now() + shift : now
        return ranAt
      })
    })
    const hoursOff = []
    // One key keeps them on one thread, each straight after the last.
    const send = (by) => bus.dispatch(e.a, by * HOUR_MS, { key: 'one' })
    for (const { outcomes } of await Promise.all([1, 0, -1, 0, 2, 0].map(send)))
      hoursOff.push(Math.round(Math.abs(outcomes[0].startedAt - outcomes[0].value) / HOUR_MS))
    expect(hoursOff).toEqual([0, 0, 0, 0, 0, 0])
  })

  test('each way of sending gives a span for each run, with no payload', async () => {
    const bus = newBus()
    await install(bus, ({ on, e }) => {
      on(e.a, () => 'secret', { name: 'first' })
      on(e.a, async () => 'secret', { name: 'second' })
    })
    const ids = []
    bus.onAny(({ id }) => ids.push(id))
    const recording = trace(bus)
    const before = Date.now()
    bus.emit(e.a, 'secret')
    for (const send of [bus.dispatch, bus.dispatchParallel, bus.request]) await send(e.a, 'secret')
    await bus.drain()

    const spans = recording
      .spans()
      .sort((a, b) => a.id - b.id || a.handler.localeCompare(b.handler))
    const number = expect.any(Number)
    const common = {
      tag: 't.a',
      source: 'main',
      thread: expect.stringMatching(thread),
      status: 'ok',
    }
    const times = { sentAt: number, startedAt: number, durationMs: number }
    const both = ids.flatMap((id) => ['first', 'second'].map((handler) => ({ id, handler })))
    expect(spans).toStrictEqual(
      both
        .slice(0, 7)
        .map((it) => ({ ...it, ...common, ...times, causeId: undefined, error: undefined })),
    )
    for (const { sentAt, startedAt, durationMs } of spans) {
      expect(sentAt).toBeGreaterThan(before - 1000)
      expect(startedAt).toBeGreaterThan(sentAt - SKEW_MS)
      expect(durationMs).toBeGreaterThanOrEqual(0)
      expect(startedAt + durationMs).toBeLessThan(Date.now() + 1000)
    }
  })

  test('a failure has the error itself, also that of a plain emit', async () => {
    const bus = newBus()
    await install(bus, ({ on, e }) =>
      on(e.a, function breaks() {
        throw new RangeError('no')
      }),
    )
    const recording = trace(bus)
    const error = await rejection(bus.request(e.a))
    bus.emit(e.a)
    await bus.drain()
    expect(statusesOf(recording, e.a)).toEqual(['failed', 'failed'])
    expect(recording.spans()[0].error).toBe(error)
    expect(recording.spans()[1].error).toBe(takeReports()[0].error)
    expect(error.stack).toMatch(/breaks/)
  })

  test('an event that a handler sends names that handler’s event as its cause', async () => {
    const bus = newBus()
    await install(bus, ({ on, registry, e }) => {
      on(e.a, () => registry.emit(e.b))
      on(e.b, () => registry.request(e.c))
    })
    bus.on(e.c, () => {})
    const recording = trace(bus)
    bus.emit(e.a)
    await bus.drain()
    bus.emit(e.c)
    const [[a], [b], [c, alone]] = [e.a, e.b, e.c].map((event) => spansOf(recording, event))
    expect([a, b, c, alone].map(({ causeId }) => causeId)).toEqual([
      undefined,
      a.id,
      b.id,
      undefined,
    ])
    expect([b.source, c.source]).toEqual([a.thread, b.thread])
  })

  test('a cancelled run has one span, with the reason', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    await install(bus, ({ on, e, note, aborted }) =>
      on(e.a, (_, { signal }) => (note('began'), aborted(signal))),
    )
    const recording = trace(bus)
    const controller = new AbortController()
    const call = fate(bus.request(e.a, undefined, { signal: controller.signal }))
    await until(() => notes.length)
    controller.abort('enough')
    await call
    await bus.close()
    expect(spansOf(recording, e.a)).toMatchObject([
      { status: 'cancelled', error: 'enough', thread: expect.stringMatching(thread) },
    ])
  })

  test('a streamed reply is one span', async () => {
    const bus = newBus()
    await install(bus, ({ on, e }) =>
      on(e.a, function* () {
        yield* [1, 2, 3]
      }),
    )
    const recording = trace(bus)
    const items = []
    for await (const item of bus.requestStream(e.a)) items.push(item)
    await bus.drain()
    expect([items, statusesOf(recording, e.a)]).toEqual([[1, 2, 3], ['ok']])
  })

  test('no emit of a burst is missed, although the bus was busy before the trace began', async () => {
    const bus = newBus()
    await install(bus, ({ on, e }) => on(e.a, () => {}))
    await warmUp(bus, e.a)
    const recording = trace(bus)
    for (const _ of range(5000)) bus.emit(e.a)
    await bus.drain()
    const spans = recording.spans()
    expect([spans.length, new Set(spans.map(({ id }) => id)).size]).toEqual([5000, 5000])
    expect(formatProblems(fileOf(recording))).toEqual([])
  })
})

test('the emits of a burst have their own ids and times, and those sent before the trace may fail', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, meet }) => {
    const ids = []
    on(e.a, (n, { id }) => {
      if (n?.latch) meet(n.latch)
      if (n === 'bad') throw new RangeError('no')
      if (typeof n === 'number') ids.push(id)
    })
    on(e.b, () => ids)
  })
  await warmUp(bus, e.a)
  const latch = newLatch()
  for (const payload of [{ latch }, 'good', 'bad', 'good']) bus.emit(e.a, payload)
  const recording = trace(bus)
  for (const n of range(3000)) bus.emit(e.a, n)
  const sentBy = Date.now()
  await until(() => Date.now() > sentBy + 4 * SKEW_MS)
  await open(latch)
  const ids = await bus.request(e.b)
  const spans = spansOf(recording, e.a).slice(-3000)
  expect([ids.length, spans.map(({ id }) => id)]).toEqual([3000, ids])
  expect(spans.filter(({ sentAt }) => sentAt > sentBy + SKEW_MS)).toEqual([])
  expect(takeReports().map(({ error }) => error.message)).toEqual(['no'])
})

test('slow work that a thread held when the trace began has its duration', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, meet }) =>
    on(e.a, (latch) => {
      if (latch) meet(latch)
      for (const end = performance.now() + 10; performance.now() < end;);
    }),
  )
  await bus.request(e.a)
  const latch = newLatch()
  bus.emit(e.a, latch)
  const reply = bus.request(e.a)
  const recording = trace(bus)
  await Promise.all([open(latch), reply])
  expect(spansOf(recording, e.a).map(({ durationMs }) => durationMs > 5)).toEqual([true, true])
})

test('the span of a quick handler that ends its thread starts when the run did', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, die }) =>
    on(e.a, (ms) => {
      if (!ms) return
      for (const end = performance.now() + ms; performance.now() < end;);
      die()
    }),
  )
  await warmUp(bus, e.a)
  const recording = trace(bus)
  expect(await fate(bus.request(e.a, 300))).toBe('WORKER_LOST')
  expect(spansOf(recording, e.a)[0].durationMs).toBeGreaterThan(300 - SKEW_MS)
})

test.each(['before', 'after'])(
  'a thread that is suspended just %s it reads the clock does not shift its run',
  async (when) => {
    const bus = newBus()
    const { now } = Date
    bus.on(e.a, () => now())
    vi.spyOn(Date, 'now').mockImplementation(() => {
      const before = now()
      while (now() < before + 4 * SKEW_MS);
      return when === 'after' ? before : now()
    })
    const [{ startedAt, durationMs, value: ranAt }] = (await bus.dispatch(e.a)).outcomes
    const end = startedAt + durationMs
    expect(end).toBeGreaterThan(ranAt - SKEW_MS)
    expect(startedAt).toBeLessThan(ranAt - 2 * SKEW_MS)
  },
)

test('time in the queue is told from time running', async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) =>
    on(e.a, (ms) => {
      for (const end = performance.now() + ms; performance.now() < end;);
    }),
  )
  const recording = trace(bus)
  for (const ms of [60, 0]) bus.emit(e.a, ms)
  await bus.drain()
  const [slow, quick] = recording.spans()
  expect(slow.durationMs).toBeGreaterThan(60 - SKEW_MS)
  expect(quick.startedAt).toBeGreaterThan(slow.startedAt + slow.durationMs - SKEW_MS)
  expect(quick.sentAt).toBeLessThan(quick.startedAt)
})

test('an event that no handler ran has a span that says why', async () => {
  const bus = newBus()
  const recording = trace(bus)
  bus.on(e.a, () => {})
  bus.use(({ tag }) => tag !== e.a.tag)
  bus.onAny(() => {})
  for (const event of [e.a, e.b]) {
    bus.emit(event)
    await bus.dispatch(event)
    await fate(bus.request(event))
  }
  const nowhere = { handler: undefined, thread: undefined, durationMs: 0 }
  expect(recording.spans()).toMatchObject([
    ...range(3).map(() => ({ tag: 't.a', status: 'blocked', ...nowhere })),
    ...range(3).map(() => ({ tag: 't.b', status: 'unhandled', ...nowhere })),
  ])
  takeReports()
})

test('what a full queue drops has a span', async () => {
  const bus = newBus()
  const latch = newLatch()
  const options = { data: latch, maxQueued: 2, overflow: 'drop-oldest' }
  const recording = trace(bus)
  spawn(bus, ({ on, e, meet, data }) => (meet(data), on(e.a, () => {})), options)
  for (const _ of range(5)) bus.emit(e.a)
  await open(latch)
  await bus.drain()
  expect(statusesOf(recording, e.a)).toEqual(['dropped', 'dropped', 'dropped', 'ok', 'ok'])
  takeReports()
})

test('a run on a thread that is lost fails, and the new thread is traced too', async () => {
  const bus = newBus()
  const recording = trace(bus)
  await start(bus, ({ on, e, die }) => on(e.a, (dies) => (dies ? die() : 'fine')))
  await fate(bus.request(e.a, true))
  await bus.request(e.a, false)
  expect(spansOf(recording, e.a)).toMatchObject([
    { status: 'failed', thread: 'w#0', error: { code: 'WORKER_LOST' } },
    { status: 'ok', thread: 'w#0' },
  ])
  takeReports()
})

test('it keeps the latest spans, and can be cleared and stopped apart from another', () => {
  const bus = newBus()
  const scope = bus.scope()
  const ids = []
  scope.on(e.a, (_, { id }) => void ids.push(id))
  const [{ spans, clear, stop }, other] = [trace(bus, { limit: 3 }), trace(bus)]
  const keptAfter = (count) => {
    for (const _ of range(count)) scope.emit(e.a)
    return spans().map(({ id }) => id)
  }
  for (const count of [2, 1, 1, 10_000]) expect(keptAfter(count)).toEqual(ids.slice(-3))
  clear()
  const kept = keptAfter(1)
  expect(kept).toEqual(ids.slice(-1))
  stop()
  stop()
  expect(keptAfter(1)).toEqual(kept)
  expect(other.spans().map(({ id }) => id)).toEqual(ids.slice(-10_000))
})

test('a traced bus gives the same results and counts as one that is not', async () => {
  const observe = async (isTraced) => {
    const bus = newBus()
    if (isTraced) trace(bus)
    await start(bus, ({ on, e }) => on(e.a, (n) => n + 1))
    bus.emit(e.a, 0)
    const { values, outcomes } = await bus.dispatch(e.a, 1)
    bus.emit(e.b)
    await bus.drain()
    const counts = JSON.stringify(bus.metrics(), (key, it) => (key === 'lastDispatchAt' ? 0 : it))
    return [values, outcomes.map(Object.keys), counts]
  }
  expect(await observe(true)).toEqual(await observe(false))
})

test('the Chrome trace has runs on their threads, waits, causes and errors', async () => {
  const bus = newBus()
  await start(bus, ({ on, registry, e }) =>
    on(e.a, function relay() {
      registry.emit(e.b)
      for (const end = performance.now() + 20; performance.now() < end;);
    }),
  )
  bus.on(e.b, () => {}, { name: 'hear' })
  const recording = trace(bus)
  expect(formatProblems(fileOf(recording))).toEqual([])
  bus.emit(e.a)
  bus.emit(e.a)
  await bus.drain()
  bus.on(e.c, () => Promise.reject(Object.assign(new Error('no'), { size: 1n })), { name: 'x' })
  await bus.dispatch(e.c)
  bus.emit(e.note)

  const file = fileOf(recording)
  const withPhase = (phase) => file.traceEvents.filter(({ ph }) => ph === phase)
  const placed = (event) => `${event.name} on ${trackOf(file, event).split(' ')[0]}`
  expect(formatProblems(file)).toEqual([])
  expect(withPhase('X').map(placed)).toEqual(
    expect.arrayContaining(['t.a relay on w#0', 't.b hear on main']),
  )
  expect(withPhase('i').map(placed)).toContain('t.note (unhandled) on main')
  expect(withPhase('b').map(({ name }) => name)).toContain('waiting: t.a')
  expect([...withPhase('s'), ...withPhase('f')].map(placed)).toEqual([
    ...range(2).map(() => 'sent on w#0'),
    ...range(2).map(() => 'sent on main'),
  ])
  expect(file.traceEvents.find(({ cat }) => cat === 'failed').args.error).toMatch(/^Error: no/)
  const [[span], slice] = [
    spansOf(recording, e.a),
    withPhase('X').find(({ args }) => args.tag === 't.a'),
  ]
  expect(file.otherData.epochMs + slice.ts / 1000).toBeCloseTo(span.startedAt, 2)
  expect(slice.dur / 1000).toBeCloseTo(span.durationMs, 2)
})

test('runs that overlap on one thread are all in the Chrome trace, and it stays valid', async () => {
  const bus = newBus()
  const ends = []
  bus.on(e.a, () => new Promise((resolve) => ends.push(resolve)))
  const recording = trace(bus)
  const tick = () => new Promise((resolve) => setTimeout(resolve, 2))
  for (const _ of range(20)) await tick(bus.emit(e.a))
  for (const end of ends) await tick(end())
  const file = fileOf(recording)
  expect(formatProblems(file)).toEqual([])
  expect(file.traceEvents.filter(({ cat, ph }) => cat === 'ok' && ph !== 'e')).toHaveLength(20)

  // The check can fail: on one track, these slices do not nest.
  const slices = file.traceEvents.filter(({ ph }) => ph === 'X')
  for (const slice of slices) slice.tid = slices[0].tid
  expect(formatProblems(file)[0]).toMatch(/do not nest/)
})

test('misuse is refused by name', () => {
  const bus = newBus()
  for (const notBus of [undefined, {}, bus.scope()]) expect(() => trace(notBus)).toThrow(TypeError)
  expect(() => trace(bus, 5)).toThrow(/options must be an object/)
  for (const limit of [0, -1, 1.5, NaN, '9', null])
    expect(() => trace(bus, { limit })).toThrow(/limit must be a whole number/)
})

test.runIf(isNode)('with no DOM, inspect points to trace', () => {
  expect(() => inspect(newBus())).toThrow(/needs a document.*trace\(\)/)
})

test.skipIf(isNode)('the panel draws and shows a run in this engine', async () => {
  const bus = newBus()
  const remove = inspect(bus)
  try {
    await start(bus, ({ on, e }) => on(e.a, () => Promise.reject(new Error('from afar'))))
    await bus.dispatch(e.a)
    const find = (it) => document.querySelector('threadbus-inspector').shadowRoot.querySelector(it)
    await until(() => find('.failures:enabled'))
    find('.failures').click()
    expect(find('pre').textContent).toMatch(/^Error: from afar\n/)
    expect(getComputedStyle(find('.panel')).position).toBe('fixed')
    expect(find('canvas').getContext('2d').getImageData(0, 38, 1, 1).data[3]).toBeGreaterThan(0)
  } finally {
    remove()
  }
})
