// One table of rules, run against the page, a worker and a pool.
import { BusError, defineEvents, eventType, Priority } from 'threadbus'
import { beforeEach, describe, expect, test } from 'vitest'
import { e, fate, newBus, notesOf, places, range, rejection } from '../support/harness.ts'
import { MANY_TRIPS, takeReports, until } from '../support/harness.ts'

describe.each(places)('handlers on %s', (_place, installAt, thread) => {
  let bus, notes
  const install = (script, data) => installAt(bus, script, data)
  beforeEach(() => {
    bus = newBus()
    notes = notesOf(bus)
  })

  test('emit reaches each handler once, sync or async', async () => {
    await install(({ on, e, note }) => {
      on(e.a, (n) => note(`sync ${n}`))
      on(e.a, async (n) => note(`async ${await n}`))
    })
    expect(bus.emit(e.a, 1)).toBeUndefined()
    await bus.drain()
    expect(notes.sort()).toEqual(['async 1', 'sync 1'])
  })

  test('each named priority ties with its number, and the default with 50', async () => {
    await install(({ on, e, Priority }) => {
      const numbers = { Lowest: 0, Low: 25, Normal: 50, High: 75, Highest: 100, Critical: 125 }
      for (const [name, priority] of Object.entries(numbers)) {
        on(e.a, () => '<', { priority })
        on(e.a, () => name, { priority: Priority[name] })
        if (name === 'Normal') on(e.a, () => '+default')
        on(e.a, () => '>', { priority })
      }
    })
    expect((await bus.dispatch(e.a)).values.join('')).toBe(
      '<Critical><Highest><High><Normal+default><Low><Lowest>',
    )
  })

  test.each(['dispatch', 'dispatchParallel'])('%s gives outcomes by priority', async (method) => {
    await install(({ on, e, Priority }) => {
      on(e.a, () => 'low', { name: 'low', priority: Priority.Low })
      on(e.a, async () => 'first', { name: 'first' })
      on(e.a, () => Promise.reject(new Error('no')), { name: 'second' })
      on(e.a, () => 'high', { name: 'high', priority: Priority.High })
    })
    const before = Date.now()
    const result = await bus[method](e.a)
    expect(result).toMatchObject({ ok: false, blocked: false, values: ['high', 'first', 'low'] })
    expect(result.errors).toEqual([new Error('no')])
    expect(result.outcomes.map(({ handler }) => handler)).toEqual([
      'high',
      'first',
      'second',
      'low',
    ])
    for (const outcome of result.outcomes) {
      expect(outcome.thread).toMatch(thread)
      expect(outcome.startedAt).toBeGreaterThan(before - 1000)
      expect(outcome.durationMs).toBeGreaterThanOrEqual(0)
    }
  })

  test('dispatch awaits each handler, and stop skips the later ones', async () => {
    await install(({ on, e, note }) => {
      on(e.a, async () => {
        await new Promise((resolve) => setTimeout(resolve))
        note('one')
      })
      on(e.a, (_, { stop }) => void [note('two'), stop()])
      on(e.a, () => note('three'))
    })
    bus.on(e.a, () => notes.push('page'), { priority: Priority.Lowest })
    expect((await bus.dispatch(e.a)).outcomes).toHaveLength(2)
    expect(notes).toEqual(['one', 'two'])
  })

  test('request runs only the first handler', async () => {
    await install(({ on, e, note }) => {
      on(e.a, () => note('never'))
      on(e.a, (n) => n * 2, { priority: 51 })
      on(e.b, () => Promise.reject(new RangeError('too far')))
    })
    expect(await bus.request(e.a, 21)).toBe(42)
    expect(await rejection(bus.request(e.b))).toEqual(new RangeError('too far'))
    expect(await rejection(bus.request(e.c))).toMatchObject({ code: 'NO_HANDLER', tag: 't.c' })
    expect(notes).toEqual([])
  })

  test.each([undefined, null, 0, false, 'text', { status: 404 }])(
    'throwing %j is a failure',
    async (thrown) => {
      await install(({ on, e }) =>
        on(e.a, (value) => {
          throw value
        }),
      )
      expect(await bus.dispatch(e.a, thrown)).toMatchObject({ ok: false, errors: [thrown] })
      expect(await rejection(bus.request(e.a, thrown))).toEqual(thrown)
    },
  )

  test('a failure of an emit goes to onError and stops no other handler', async () => {
    await install(({ on, e, note }) => {
      on(e.a, function broken() {
        throw new Error('sync')
      })
      on(e.a, () => Promise.reject(new Error('async')), { name: 'late' })
      on(e.a, () => note('ran'))
    })
    bus.emit(e.a)
    await bus.drain()
    expect(notes).toEqual(['ran'])
    expect(takeReports().sort((x, y) => x.handler.localeCompare(y.handler))).toEqual([
      {
        error: new Error('sync'),
        tag: 't.a',
        handler: 'broken',
        thread: expect.stringMatching(thread),
      },
      {
        error: new Error('async'),
        tag: 't.a',
        handler: 'late',
        thread: expect.stringMatching(thread),
      },
    ])
  })

  test('the context carries the envelope', async () => {
    await install(({ on, e }) =>
      on(e.a, (_, { tag, id, timestamp, source, signal }) => [
        { tag, id, timestamp, source, payload: 7 },
        signal.aborted,
      ]),
    )
    const seen = []
    bus.onAny((envelope) => seen.push(envelope))
    expect(await bus.request(e.a, 7)).toEqual([seen[0], false])
    expect(seen[0]).toMatchObject({ tag: 't.a', source: 'main' })
  })

  test('once runs once, and a request then falls to the next handler', async () => {
    await install(({ on, e }) => {
      on(e.a, () => 'once', { once: true, priority: 60 })
      on(e.a, () => 'always')
    })
    const replies = await Promise.all(range(4).map(() => bus.request(e.a)))
    expect(replies).toEqual(['once', 'always', 'always', 'always'])
    expect(bus.handlerCount(e.a)).toBe(1)
  })

  test.each(['off', 'unsubscribe', 'dispose', 'signal', 'clear'])('%s removes it', async (way) => {
    await install(({ registry, on, e }) => {
      const handle = () => 1
      const controller = new AbortController()
      const unsubscribe = on(e.a, handle, { signal: controller.signal })
      const ways = {
        off: () => [registry.off(e.a, handle), registry.off(e.a, handle)],
        unsubscribe: () => [unsubscribe(), unsubscribe()],
        dispose: () => unsubscribe[Symbol.dispose ?? Symbol.for('Symbol.dispose')](),
        signal: () => controller.abort(),
        clear: () => registry.clear(e.a),
      }
      on(e.b, (name) => ways[name]())
    })
    expect(bus.handlerCount(e.a)).toBe(1)
    const said = await bus.request(e.b, way)
    if (way === 'off') expect(said).toEqual([true, false])
    expect(bus.handlerCount(e.a)).toBe(0)
    expect((await bus.dispatch(e.a)).outcomes).toEqual([])
  })

  test('one added during a dispatch misses it; one removed before its turn has no outcome', async () => {
    await install(({ on, e }) => {
      const changer = () => {
        on(e.a, () => 'added', { name: 'added' })
        removeVictim()
        return 'changer'
      }
      on(e.a, changer, { once: true })
      const removeVictim = on(e.a, () => 'victim', { name: 'victim' })
      on(e.a, () => 'last', { name: 'last' })
    })
    expect((await bus.dispatch(e.a)).values).toEqual(['changer', 'last'])
    expect((await bus.dispatch(e.a)).values).toEqual(['last', 'added'])
  })

  test('concurrency caps overlapping runs, and holds up no other handler', async () => {
    await install(({ on, e }) => {
      let running = 0
      let release
      const released = new Promise((resolve) => (release = resolve))
      const limited = async () => {
        const overlap = ++running
        await released
        await new Promise((resolve) => setTimeout(resolve))
        running--
        return overlap
      }
      on(e.a, limited, { concurrency: 2 })
      on(e.b, () => release())
    })
    const overlaps = Promise.all(range(12).map(() => bus.request(e.a)))
    await bus.dispatchParallel(e.b, undefined, { broadcast: true })
    expect(Math.max(...(await overlaps))).toBe(2)
  })

  test('concurrency holds for a handler that sends its own event', async () => {
    await install(({ registry, on, e, note }) => {
      let running = 0
      const again = async (n) => {
        note(++running)
        if (n) registry.emit(e.a, n - 1)
        await new Promise((resolve) => setTimeout(resolve))
        running--
      }
      on(e.a, again, { concurrency: 1 })
    })
    bus.emit(e.a, 3)
    await bus.drain()
    expect(notes).toEqual([1, 1, 1, 1])
  })

  test('a handler that awaits a dispatch to its own thread does not deadlock', async () => {
    await install(({ registry, on, e }) =>
      on(e.a, async (n) => (n ? n + (await registry.dispatch(e.a, n - 1)).values[0] : 0)),
    )
    expect(await bus.request(e.a, 5)).toBe(15)
  })

  test('what a handler sends passes the middleware once, with its own id and source', async () => {
    await install(({ registry, on, e, note }) => {
      on(e.a, async (n) => fate(registry.request(e.b, n)))
      on(e.b, (n) => void note(n))
      const fate = (promise) => promise.catch(({ code }) => code)
    })
    const seen = []
    bus.use((envelope) => seen.push(envelope))
    bus.use(({ tag, payload }) => tag !== 't.b' || payload > 0)
    bus.use((envelope) => envelope.tag !== 't.b' || { ...envelope, payload: envelope.payload * 10 })
    await bus.request(e.a, 1)
    expect(await bus.request(e.a, 0)).toBe('BLOCKED')
    expect(notes).toEqual([10])
    expect(seen.map(({ tag }) => tag)).toEqual(['t.a', 't.b', 't.note', 't.a', 't.b'])
    expect(seen[1].source).toMatch(thread)
    expect(new Set(seen.map(({ id }) => id)).size).toBe(5)
  })

  test('progress arrives in order, before the result', async () => {
    await install(({ on, e }) =>
      on(e.a, async (_, { progress }) => {
        progress(1)
        progress(await Promise.resolve(2))
        setTimeout(progress, 0, 'too late')
        return 3
      }),
    )
    const seen = []
    seen.push(await bus.request(e.a, undefined, { onProgress: (value) => seen.push(value) }))
    expect(seen).toEqual([1, 2, 3])
  })

  describe('cancelling', () => {
    beforeEach(() =>
      install(({ on, e, note, aborted }) => {
        on(e.a, async (n, { signal }) => {
          note('started')
          if (n === 'last') return n
          await aborted(signal)
          note(signal.reason.code ?? signal.reason)
        })
      }),
    )

    test('a signal fails the call with its reason, and the handler sees it', async () => {
      const controller = new AbortController()
      const call = bus.request(e.a, 1, { signal: controller.signal })
      await until(() => notes.length)
      controller.abort('enough')
      expect(await rejection(call)).toBe('enough')
      await until(() => notes.includes('enough'))
    })

    test('a signal that has aborted already starts nothing', async () => {
      const result = await bus.dispatch(e.a, 1, { signal: AbortSignal.abort('early') })
      expect(result).toMatchObject({ ok: false, errors: ['early'] })
      expect(await bus.request(e.a, 'last')).toBe('last')
      expect(notes).toEqual(['started'])
    })

    test('a timeout fails the running handler and those yet to run', async () => {
      bus.on(e.a, () => notes.push('never'), { priority: 0 })
      const { errors } = await bus.dispatch(e.a, 1, { timeout: 30 })
      expect(errors.map(({ code }) => code)).toEqual(['TIMEOUT', 'TIMEOUT'])
      expect(notes).not.toContain('never')
    })

    test('a timeout too long for the platform does not fire at once', async () => {
      const call = fate(bus.request(e.a, 1, { timeout: 2 ** 32, supersede: 'key' }))
      expect(await fate(bus.request(e.a, 2, { timeout: 20 }))).toBe('TIMEOUT')
      await bus.request(e.a, 'last', { supersede: 'key' })
      expect(await call).toBe('SUPERSEDED')
    })

    test('a superseded emit is counted, and a timed-out one reported', async () => {
      bus.emit(e.a, 1, { supersede: 'key' })
      bus.emit(e.a, 2, { supersede: 'key', timeout: 10 })
      await bus.drain()
      expect(takeReports()).toMatchObject([{ error: { code: 'TIMEOUT' }, tag: 't.a' }])
      expect(bus.metrics().events['t.a']).toMatchObject({ dispatched: 2, dropped: 1, failed: 1 })
    })

    test('a handler can cancel, time out and follow its own calls', async () => {
      await install(({ registry, on, e }) =>
        on(e.b, async () => {
          const controller = new AbortController()
          const reason = new Error('mine')
          const calls = [
            registry.request(e.a, 1, { signal: controller.signal }),
            registry.request(e.a, 1, { signal: AbortSignal.abort(reason) }),
            registry.request(e.a, 1, { timeout: 5 }),
            registry.request(e.a, 1, { supersede: 1 }),
            registry.request(e.a, 'last', { supersede: 1 }),
          ].map((call) => call.catch((error) => (error === reason ? 'same' : error.code)))
          controller.abort(reason)
          const seen = []
          await registry.request(e.c, 0, { onProgress: (value) => seen.push(value) })
          return [...(await Promise.all(calls)), ...seen]
        }),
      )
      bus.on(e.c, (_, { progress }) => progress('half'))
      const expected = ['same', 'same', 'TIMEOUT', 'SUPERSEDED', 'last', 'half']
      expect(await bus.request(e.b)).toEqual(expected)
    })
  })

  test('register finds tagged functions', async () => {
    await install(({ registry, on, e, handler }) => {
      const double = handler(e.a, (n) => n * 2)
      const source = { double, again: [double, handler(e.a, () => 0, { name: 'zero' })], other: 1 }
      on(e.b, registry.register(source))
    })
    expect((await bus.dispatch(e.a, 4)).outcomes).toMatchObject([
      { handler: 'double', value: 8 },
      { handler: 'zero', value: 0 },
    ])
    await bus.request(e.b)
    expect(bus.handlerCount(e.a)).toBe(0)
  })

  test('onAny sees each event that is not blocked once, and has no outcome', async () => {
    await install(({ registry, note }) =>
      registry.onAny(({ tag, payload, source }) => tag === 't.a' && note([payload, source])),
    )
    bus.use(({ payload }) => payload !== 'blocked')
    bus.emit(e.a, 'blocked')
    expect((await bus.dispatch(e.a, 1)).outcomes).toEqual([])
    await bus.drain()
    expect(notes).toEqual([[1, 'main']])
    expect(bus.handlerCount(e.a)).toBe(0)
  })

  test('next and stream give payloads, and take no request', async () => {
    await install(({ registry, on, e, note }) =>
      on(e.b, async () => {
        const first = registry.next(e.a)
        const stream = registry.stream(e.a)
        note('listening')
        const streamed = []
        for await (const n of stream) if (streamed.push(n) === 3) break
        return [await first, streamed]
      }),
    )
    const heard = bus.request(e.b)
    await until(() => notes.length)
    expect(await fate(bus.request(e.a, 1))).toBe('NO_HANDLER')
    for (const n of [2, 3, 4]) bus.emit(e.a, n)
    expect(await heard).toEqual([1, [1, 2, 3]])
  })

  test('deferred events wait for collect, repeats and all', async () => {
    await install(({ on, e }) => on(e.a, (n) => n))
    bus.on(e.b, () => bus.defer(e.a, 'meanwhile'))
    for (const [event, n] of [[e.a, 1], [e.b], [e.a, 1], [e.a, 2]]) bus.defer(event, n)
    expect(bus.metrics().events['t.a'].dispatched).toBe(0)
    const valuesOf = (results) => results.map(({ values }) => values[0])
    expect(valuesOf(await bus.collect())).toEqual([1, undefined, 1, 2])
    expect(valuesOf(await bus.collect())).toEqual(['meanwhile'])
    expect(await bus.collect()).toEqual([])
  })

  test("a scope's event rises to them unless it is stopped", async () => {
    await install(({ on, e, note }) => on(e.a, (n) => note(n)))
    const scope = bus.scope()
    scope.on(e.a, (n, { stop }) => n === 'mine' && stop())
    for (const method of ['emit', 'dispatch', 'dispatchParallel']) {
      await scope[method](e.a, 'mine')
      await scope[method](e.a, method)
      await bus.drain()
    }
    expect(notes).toEqual(['emit', 'dispatch', 'dispatchParallel'])
  })

  test('names such as constructor and __proto__ are ordinary', async () => {
    const names = ['constructor', '__proto__', 'toString']
    const odd = defineEvents('__proto__', Object.fromEntries(names.map((it) => [it, eventType()])))
    await install(
      ({ on, data }) => data.forEach((event) => on(event, () => event.tag, { name: '__proto__' })),
      Object.values(odd),
    )
    for (const name of names) expect(await bus.request(odd[name])).toBe(`__proto__.${name}`)
    expect(bus.metrics().events['__proto__.constructor'].dispatched).toBe(1)
  })

  test('an emit that loops on itself for ever ends in one clear error', MANY_TRIPS, async () => {
    await install(({ registry, on, e }) => on(e.a, () => registry.emit(e.a)))
    bus.emit(e.a)
    await bus.drain()
    expect(takeReports()).toMatchObject([
      { error: { message: expect.stringMatching(/"t.a" is in an endless loop/) } },
    ])
  })

  test('metrics count what became of each event', async () => {
    await install(({ on, e }) => on(e.a, (n) => (n ? n : Promise.reject(new Error('zero')))))
    bus.use(({ payload }) => payload !== 2)
    for (const n of [0, 1, 2]) await bus.dispatch(e.a, n)
    bus.emit(e.b)
    const { events, queued } = bus.metrics()
    expect(events['t.a']).toEqual({
      dispatched: 3,
      blocked: 1,
      unhandled: 0,
      failed: 1,
      dropped: 0,
      handlers: 1,
      lastDispatchAt: expect.any(Number),
    })
    expect(events['t.b']).toMatchObject({ dispatched: 1, unhandled: 1, handlers: 0 })
    expect(queued).toBe(0)
  })

  test('close finishes what was sent and what that causes, then refuses', async () => {
    await install(({ registry, on, e, note }) =>
      on(e.a, (n) => (n ? registry.emit(e.a, n - 1) : note('end of the chain'))),
    )
    bus.emit(e.a, 10)
    const closed = bus.close()
    expect(() => bus.emit(e.a, 0)).toThrow(BusError)
    expect(await fate(bus.dispatch(e.a, 0))).toBe('CLOSED')
    await closed
    expect(notes).toEqual(['end of the chain'])
  })

  test('terminate fails what is pending with CLOSED', async () => {
    await install(({ on, e, never }) => on(e.a, never, { concurrency: 1 }))
    const calls = range(5).map(() => fate(bus.request(e.a)))
    const serial = bus.dispatch(e.a)
    bus.terminate()
    bus.terminate()
    expect(await Promise.all(calls)).toEqual(Array(5).fill('CLOSED'))
    expect((await serial).errors).toMatchObject([{ code: 'CLOSED' }])
  })
})
