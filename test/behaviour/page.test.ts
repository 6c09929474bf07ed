import { createBus, defaultBus, defineEvents, eventType, handler, match, transfer } from 'threadbus'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test, vi } from 'vitest'
import {
  e,
  fate,
  newBus,
  range,
  rejection,
  takeReports,
  tracked,
  until,
} from '../support/harness.ts'

describe('misuse', () => {
  const noop = () => {}
  test.each([
    ['event', (bus) => bus.emit('t.a')],
    ['event', (bus) => bus.on(eventType(), noop)],
    ['a handler', (bus) => bus.on(e.a)],
    ['priority', (bus) => bus.on(e.a, noop, { priority: NaN })],
    ['concurrency', (bus) => bus.on(e.a, noop, { concurrency: 0 })],
    ['options', (bus) => bus.emit(e.a, 1, null)],
    ['timeout', (bus) => bus.emit(e.a, 1, { timeout: -1 })],
    ['signal', (bus) => bus.emit(e.a, 1, { signal: new AbortController() })],
    ['key', (bus) => bus.emit(e.a, 1, { key: {} })],
    ['key', (bus) => bus.emit(e.a, 1, { key: 1, broadcast: true })],
    ['transfer', (bus) => bus.emit(e.a, 1, { transfer: new ArrayBuffer(1) })],
    ['transfer()', (bus) => bus.emit(e.a, transfer(1, []))],
    ['the factory', (bus) => bus.spawn('./a.worker.js')],
    ['size', (bus) => bus.spawn(noop, { size: 1.5 })],
    ['overflow', (bus) => bus.spawn(noop, { overflow: 'drop' })],
    ['event', (bus) => bus.spawn(noop, { events: ['t.a'] })],
    ['port', (bus) => bus.attach({})],
    ['a source', (bus) => bus.register(Promise.resolve({}))],
    ['./a.js', (bus) => bus.register({ './a.js': () => Promise.resolve({}) })],
    ['x.y', () => defineEvents('x', { y: eventType })],
    ['schema', () => eventType({ schema: {} })],
    ['options', () => createBus(noop)],
    ['options', () => createRegistry(noop)],
    ['options', () => createRegistry().serve(noop)],
    ['options', (bus) => bus.stream(e.a, 100)],
    ['options', (bus) => bus.onAny(noop, true)],
    ['errors', () => createBus({ errors: [new Error()] })],
  ])('a bad %s is a TypeError that names it', (name, misuse) => {
    expect(() => misuse(newBus())).toThrow(TypeError)
    expect(() => misuse(newBus())).toThrow(`threadbus: ${name} `)
  })

  test('the awaited calls reject instead of throwing', async () => {
    const bus = newBus()
    for (const send of [bus.dispatch, bus.dispatchParallel, bus.request]) {
      expect(await rejection(send(undefined))).toBeInstanceOf(TypeError)
    }
  })

  test('a number in place of options is refused, not taken for a timeout', async () => {
    const bus = newBus()
    for (const call of [bus.close(100), bus.next(e.a, 100)].map(rejection)) {
      expect((await call).message).toBe('threadbus: options must be an object, not 100')
    }
    expect((await bus.dispatch(e.a)).ok).toBe(true)
  })
})

describe('tags', () => {
  const define = () => defineEvents('twin', { event: eventType() }).event

  test('two definitions conflict only while one is in use', async () => {
    const [bus, first, second] = [newBus(), define(), define()]
    const unsubscribe = bus.scope().on(first, () => {})
    expect(() => bus.on(second, () => {})).toThrow(/Two definitions of "twin.event"/)
    expect(await fate(bus.dispatch(second))).toBe('TAG_CONFLICT')
    unsubscribe()
    bus.on(second, () => 'reloaded')
    expect(await bus.request(second)).toBe('reloaded')
  })

  test('a register that fails adds nothing', () => {
    const bus = newBus()
    const source = [e.a, define(), define()].map((event) => handler(event, () => {}))
    expect(() => bus.register(source)).toThrow(/Two definitions/)
    expect(bus.handlerCount(e.a)).toBe(0)
  })

  test('__proto__ written plainly in a literal is a name too', () => {
    expect(defineEvents('x', { __proto__: eventType() }).__proto__.tag).toBe('x.__proto__')
  })

  test('match calls the case of the tag, or else the default', () => {
    const envelope = { tag: 't.a', id: 1, timestamp: 2, source: 'main', payload: 3 }
    expect(match(envelope, { 't.a': (n, { id }) => n + id, _: () => 0 })).toBe(4)
    expect(match({ ...envelope, tag: 'constructor' }, { _: ({ id }) => id })).toBe(1)
    expect(() => match(envelope, { 't.b': () => {} })).toThrow(/the case for "t.a"/)
  })
})

test('register takes a whole folder through import.meta.glob', async () => {
  const bus = newBus()
  bus.register(import.meta.glob('../fixtures/handlers/*.js', { eager: true }))
  expect((await bus.dispatch(e.a, 3)).outcomes).toMatchObject([
    { handler: 'square', value: 9 },
    { handler: 'double', value: 6 },
  ])
})

test("emit runs the page's handlers before it returns, with the very object", () => {
  const bus = newBus()
  const [payload, handle] = [{ onClick() {} }, vi.fn()]
  bus.on(e.a, handle)
  bus.emit(e.a, payload)
  expect(handle.mock.calls[0][0]).toBe(payload)
})

test('removal never reorders, and clear leaves observers', async () => {
  const bus = newBus()
  const observe = vi.fn()
  bus.onAny(observe)
  const removers = range(5).map((n) => bus.on(e.a, () => n))
  removers[1]()
  expect((await bus.dispatch(e.a)).values).toEqual([0, 2, 3, 4])
  bus.clear()
  expect((await bus.dispatch(e.a)).values).toEqual([])
  expect(observe).toHaveBeenCalledTimes(2)
})

test('defaultBus is one bus', () => {
  expect(defaultBus()).toBe(defaultBus())
})

test('without onError a failure reaches the console, as does an onError that throws', () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  const error = new Error('lost?')
  for (const bus of [createBus(), createBus({ onError: () => JSON.parse('') })]) {
    bus.on(e.a, () => {
      throw error
    })
    bus.emit(e.a)
  }
  expect(logged.mock.calls.map((args) => args.includes(error))).toEqual([true, true])
})

test('middleware that throws blocks the event and is reported, until it is removed', async () => {
  const bus = newBus()
  bus.on(e.a, () => 'ran')
  const remove = bus.use(() => {
    throw new Error('broken')
  })
  expect(await bus.dispatch(e.a)).toEqual({
    ok: false,
    blocked: true,
    outcomes: [],
    values: [],
    errors: [],
  })
  expect(takeReports()).toMatchObject([{ error: new Error('broken'), tag: 't.a' }])
  remove()
  expect(await bus.request(e.a)).toBe('ran')
})

test('async middleware passes the event, and a verdict or a failure that comes late is reported', async () => {
  const bus = newBus()
  bus.on(e.a, () => 'ran')
  bus.use(async ({ payload }) => payload())
  const verdicts = [() => undefined, () => ({ status: 200 }), () => false, () => ({ payload: 1 })]
  for (const verdict of [...verdicts, () => Promise.reject(new Error('broken'))]) {
    expect(await bus.request(e.a, verdict)).toBe('ran')
  }
  await until(() => tracked.reports.some(({ error }) => error.message === 'broken'))
  const late = 'threadbus: middleware must be synchronous, not [object Promise]'
  expect(takeReports().map(({ error }) => error.message)).toEqual([late, late, 'broken'])
})

describe('scopes', () => {
  function family() {
    const bus = newBus()
    const parent = bus.scope()
    const child = parent.scope()
    const ran = []
    for (const [name, level] of Object.entries({ bus, parent, child })) {
      const handle = (stopAt, { stop }) => {
        if (stopAt === name) stop()
        return ran.push(name) && name
      }
      level.on(e.a, handle, { priority: name === 'bus' ? 100 : 0 })
    }
    return { bus, parent, child, ran }
  }

  test.each(['emit', 'dispatch', 'dispatchParallel'])('%s rises until stopped', async (method) => {
    const { bus, child, ran } = family()
    for (const stopAt of ['nowhere', 'parent', 'child']) await child[method](e.a, stopAt)
    await bus[method](e.a)
    expect(ran).toEqual(['child', 'parent', 'bus', 'child', 'parent', 'child', 'bus'])
  })

  test('a request takes the nearest handler', async () => {
    const { parent, child } = family()
    expect(await child.request(e.a)).toBe('child')
    child.clear()
    parent.clear()
    expect(await child.request(e.a)).toBe('bus')
  })

  test('a consumed event reaches onAny above it, but not next', async () => {
    const { bus, child } = family()
    const observe = vi.fn()
    bus.onAny(observe)
    const next = bus.next(e.a)
    child.emit(e.a, 'child')
    child.emit(e.a, 'risen')
    expect(await next).toBe('risen')
    expect(observe).toHaveBeenCalledTimes(2)
  })

  test('close removes its handlers and its children', async () => {
    const { bus, parent, child } = family()
    const waiting = fate(child.next(e.b))
    parent.close()
    parent.close()
    expect([parent, child, bus].map((it) => it.handlerCount(e.a))).toEqual([0, 0, 1])
    expect([await waiting, await fate(child.dispatch(e.a))]).toEqual(['CLOSED', 'CLOSED'])
  })
})

describe('next and stream', () => {
  test('end with their signal, and with the bus', async () => {
    const bus = newBus()
    const controller = new AbortController()
    const { signal } = controller
    const waits = [bus.next(e.a, { signal }), bus.stream(e.a, { signal }).next()].map(fate)
    const others = [bus.next(e.a), bus.stream(e.a).next()].map(fate)
    controller.abort('enough')
    const done = { done: true, value: undefined }
    expect(await Promise.all(waits)).toEqual(['enough', done])
    expect(await fate(bus.next(e.a, { signal }))).toBe('enough')
    await bus.close()
    expect(await Promise.all(others)).toEqual(['CLOSED', done])
  })

  test('a stream that falls behind gives what it has, then QUEUE_FULL', async () => {
    const bus = newBus()
    const stream = bus.stream(e.a, { maxQueued: 3 })
    for (const n of range(10)) bus.emit(e.a, n)
    const read = []
    const readAll = async () => {
      for await (const n of stream) read.push(n)
    }
    expect([await fate(readAll()), read]).toEqual(['QUEUE_FULL', [0, 1, 2]])
  })
})
