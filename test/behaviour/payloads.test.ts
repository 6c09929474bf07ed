import { BusError } from 'threadbus'
import { describe, expect, test, vi } from 'vitest'
import { reactive } from 'vue'
import { e, fate, newBus, notesOf, QuotaError, range, rejection } from '../support/harness.ts'
import { spawn, start, takeReports, warmUp } from '../support/harness.ts'

const echo = ({ on, e }) => on(e.a, (payload) => payload)
const nest = (levels) => range(levels).reduce((inner) => [inner], 'core')

async function echoBus(options) {
  const bus = newBus()
  await start(bus, echo, options)
  return bus
}

describe('the copy', () => {
  test('is taken during the call, however long the event waits', async () => {
    const bus = newBus()
    spawn(bus, echo)
    const payload = { list: [0], bytes: new Uint8Array(1), map: new Map() }
    const replies = range(50).map((n) => {
      payload.list[0] = payload.bytes[0] = n
      payload.map.set('n', n)
      return bus.request(e.a, payload)
    })
    bus.defer(e.a, payload)
    payload.list[0] = 'changed'
    const seen = (await Promise.all(replies)).map((it) => [
      it.list[0],
      it.bytes[0],
      it.map.get('n'),
    ])
    expect(seen).toEqual(range(50).map((n) => [n, n, n]))
    expect((await bus.collect())[0].values[0].list).toEqual([49])
  })

  test("is taken before the page's handlers can change the payload", async () => {
    const bus = await echoBus()
    bus.on(e.a, (payload) => void payload.push('changed'))
    expect((await bus.dispatch(e.a, [])).values).toEqual([undefined, []])
  })

  test('of a reply or a progress value is taken at once too', async () => {
    const bus = newBus()
    await start(bus, ({ on, e }) => {
      const state = { n: 0 }
      on(e.a, (n, { progress }) => {
        progress(Object.assign(state, { n: -n }))
        return Object.assign(state, { n })
      })
    })
    await warmUp(bus, e.a, 0)
    const seen = []
    const onProgress = ({ n }) => seen.push(n)
    const replies = await Promise.all([1, 2, 3].map((n) => bus.request(e.a, n, { onProgress })))
    expect([replies, seen]).toEqual([
      [{ n: 1 }, { n: 2 }, { n: 3 }],
      [-1, -2, -3],
    ])
  })

  test('reads through reactive proxies, in init too', async () => {
    const bus = newBus()
    const plain = {
      user: { tags: ['a'] },
      at: new Date(5),
      byId: new Map([[1, { x: new Set([2]) }]]),
    }
    const state = reactive(structuredClone(plain))
    await start(bus, ({ on, e, data }) => on(e.a, (it) => [it, data]), { data: state })
    expect(await bus.request(e.a, state)).toEqual([plain, plain])
  })

  test("is one for each thread, shared by that thread's handlers", async () => {
    const script = ({ on, e }) => [1, 2].forEach(() => on(e.a, (list) => list.push(0)))
    for (const [size, lengths] of [
      [1, [1, 2]],
      ['per-handler', [1, 1]],
    ]) {
      const bus = newBus()
      await start(bus, script, { size })
      expect((await bus.dispatch(e.a, [])).values).toEqual(lengths)
      expect((await bus.dispatchParallel(e.a, [])).values).toEqual(lengths)
    }
  })

  test.each([1, 2])("is not needed for a worker's own handlers, of %i threads", async (size) => {
    const bus = newBus()
    const script = ({ registry, on, e }) => {
      const payload = { run: () => 'ran' }
      on(e.a, (got) => got)
      on(e.b, async () => (await registry.request(e.a, payload)) === payload)
    }
    await start(bus, script, { size })
    expect(await Promise.all(range(4).map(() => bus.request(e.b)))).toEqual(Array(4).fill(true))
  })

  test('survives objects with ever new keys, and large payloads', async () => {
    const bus = await echoBus()
    const dictionary = Object.fromEntries(range(30_000).map((n) => [`k${n}`, { [`m${n}`]: n }]))
    expect(JSON.stringify(await bus.request(e.a, dictionary))).toBe(JSON.stringify(dictionary))
  })

  test('keeps a Blob, which only the platform can copy', async () => {
    const { blob } = await (await echoBus()).request(e.a, { blob: new Blob(['inside']) })
    expect(await blob.text()).toBe('inside')
  })
})

describe('CLONE_FAILED', () => {
  test.each([
    ['payload', () => {}],
    ['payload.items[3].onClick', { items: [1, 2, 3, { onClick() {} }] }],
    ['payload["odd key"]', { 'odd key': Symbol('s') }],
    ['payload.get("k").values()[0]', new Map([['k', new Set([() => {}])]])],
    ['payload.deep[0]', { ok: new Uint8Array(1), deep: [new WeakMap()] }],
    ['payload.later', { later: Promise.resolve() }],
    [
      'payload.broken',
      {
        get broken() {
          throw new Error('getter')
        },
      },
    ],
  ])('names the tag and %s, and costs that event alone', async (path, payload) => {
    const bus = await echoBus()
    const [before, bad, after] = [1, payload, 3].map((it) => bus.request(e.a, it))
    const error = await rejection(bad)
    expect(error).toBeInstanceOf(BusError)
    expect(error).toMatchObject({ code: 'CLONE_FAILED', tag: 't.a', path })
    expect(error.message).toContain(`${path} of "t.a"`)
    expect([await before, await after]).toEqual([1, 3])
  })

  test("is an outcome: the page's handlers still run, and emit does not throw", async () => {
    const bus = await echoBus()
    bus.on(e.a, () => 'page')
    const result = await bus.dispatchParallel(e.a, () => {})
    expect(result).toMatchObject({ values: ['page'], errors: [{ code: 'CLONE_FAILED' }] })
    bus.emit(e.a, () => {})
    expect(takeReports()).toMatchObject([{ error: { code: 'CLONE_FAILED' }, thread: 'w#0' }])
  })

  test('1,000 levels arrive and 1,001 do not', async () => {
    const bus = await echoBus()
    expect((await bus.request(e.a, nest(1000))).flat(Infinity)).toEqual(['core'])
    const error = await rejection(bus.request(e.a, nest(1001)))
    expect(error).toMatchObject({
      code: 'CLONE_FAILED',
      message: expect.stringMatching(/deeper than 1000/),
    })
  })

  test("covers replies, progress and a worker's payloads", async () => {
    const bus = newBus()
    notesOf(bus)
    bus.on(e.c, () => ({ fromPage() {} }))
    await start(bus, ({ registry, on, e, note }) => {
      on(e.a, (_, { progress }) => progress([Symbol('p')]) ?? note({ f() {} }) ?? { g() {} })
      on(e.b, () => registry.request(e.c))
    })
    const error = await rejection(bus.request(e.a, undefined, { onProgress() {} }))
    expect(error.path).toBe('reply.g')
    expect(takeReports().map((it) => it.error.path)).toEqual(['progress[0]', 'payload.f'])
    expect((await rejection(bus.request(e.b))).path).toBe('reply.fromPage')
  })
})

describe('transfer', () => {
  const sums = ({ on, e }) =>
    [1, 2].forEach(() => on(e.a, (bytes) => bytes.reduce((a, b) => a + b, 0)))
  const answersOnPort = ({ on, e }) =>
    [1, 2].forEach((n) => on(e.a, ({ port }) => void port.postMessage(n)))

  test('inside a reply is an error, since its wrapper would arrive in place of its value', async () => {
    const bus = newBus()
    spawn(bus, ({ on, e, transfer }) => on(e.a, (it) => ({ pixels: transfer(it, [it.buffer]) })))
    expect(await rejection(bus.request(e.a, new Uint8Array(2)))).toMatchObject({
      code: 'CLONE_FAILED',
      path: 'reply.pixels',
      message: expect.stringContaining('transfer() must wrap a whole reply'),
    })
  })

  test('moves there during the call, and back', async () => {
    const bus = newBus()
    spawn(bus, ({ on, e, transfer }) => {
      let last
      on(e.a, (bytes) => transfer((last = bytes.fill(7)), [bytes.buffer]))
      on(e.b, () => last.byteLength)
    })
    const bytes = new Uint8Array(3)
    const reply = bus.request(e.a, bytes, { transfer: [bytes.buffer] })
    expect(bytes.byteLength).toBe(0)
    expect([[...(await reply)], await bus.request(e.b)]).toEqual([[7, 7, 7], 0])
  })

  test.each([1, 2, 'per-handler'])('every handler sees the whole data, size %s', async (size) => {
    const bus = newBus()
    await start(bus, sums, { size })
    for (const hasPageHandler of [false, true]) {
      if (hasPageHandler) bus.on(e.a, (bytes) => bytes.length, { priority: 0 })
      for (const send of [bus.dispatch, bus.dispatchParallel]) {
        const bytes = new Uint8Array(100_000).fill(1)
        const { values } = await send(e.a, bytes, { transfer: [bytes.buffer] })
        expect(values).toEqual(Array(hasPageHandler ? 3 : 2).fill(100_000))
      }
    }
  })

  test('a port reaches all the handlers of one thread', async () => {
    const bus = newBus()
    spawn(bus, answersOnPort)
    const { port1, port2 } = new MessageChannel()
    const heard = []
    const heardBoth = new Promise((resolve) => {
      port1.onmessage = ({ data }) => heard.push(data) === 2 && resolve()
    })
    expect((await bus.dispatch(e.a, { port: port2 }, { transfer: [port2] })).errors).toEqual([])
    await heardBoth
    expect(heard).toEqual([1, 2])
    port1.close()
  })

  test.each(['starting', 'ready'])(
    'a port for several %s threads is a clear error',
    async (state) => {
      const bus = newBus()
      const host = spawn(bus, answersOnPort, { size: 'per-handler' })
      if (state === 'ready') await host.ready
      const { port1, port2 } = new MessageChannel()
      const { errors } = await bus.dispatchParallel(e.a, { port: port2 }, { transfer: [port2] })
      expect(errors).toMatchObject(
        Array(2).fill({ code: 'CLONE_FAILED', message: expect.stringMatching(/one thread only/) }),
      )
      port1.close()
    },
  )

  test('a port passes from one worker to another, and back as a reply', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, transfer }) => on(e.a, (port) => transfer(port, [port])))
    await start(bus, ({ registry, on, e }) =>
      on(e.b, async () => {
        const { port1, port2 } = new MessageChannel()
        const back = await registry.request(e.a, port2, { transfer: [port2] })
        back.postMessage('round trip')
        return new Promise((resolve) => (port1.onmessage = ({ data }) => resolve(data)))
      }),
    )
    expect(await bus.request(e.b)).toBe('round trip')
  })

  test('nothing moves for a request that the page may answer, or that has aborted', async () => {
    const bus = newBus()
    spawn(bus, echo)
    bus.on(e.b, (buffer) => buffer.byteLength)
    const buffer = new ArrayBuffer(8)
    expect(await bus.request(e.b, buffer, { transfer: [buffer] })).toBe(8)
    await fate(bus.request(e.a, buffer, { transfer: [buffer], signal: AbortSignal.abort() }))
    expect(buffer.byteLength).toBe(8)
  })

  test('what cannot be moved fails that call', async () => {
    const bus = await echoBus()
    expect(await fate(bus.request(e.a, 1, { transfer: [{}] }))).toBe('CLONE_FAILED')
  })

  test('a small view on a large buffer warns once for its tag', async () => {
    const warned = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const bus = await echoBus()
    const large = new Uint8Array(2 ** 21)
    await bus.request(e.a, { whole: large })
    expect(warned).not.toHaveBeenCalled()
    for (const _ of range(2)) await bus.request(e.a, { parts: [large.subarray(0, 16)] })
    const ours = warned.mock.calls.filter(([text]) =>
      /payload\.parts\[0\] of "t.a".*slice/.test(text),
    )
    expect(ours).toHaveLength(1)
  })
})

describe('a thrown error', () => {
  async function thrownBy(script, options) {
    const bus = newBus(options)
    await start(bus, script)
    return rejection(bus.request(e.a))
  }

  test('keeps its name, message, stack, causes and fields', async () => {
    const error = await thrownBy(({ on, e }) =>
      on(e.a, function deepInTheWorker() {
        const root = new RangeError('root', { cause: { errno: 5 } })
        const error = new TypeError('outer', { cause: new AggregateError([root, 'text'], 'many') })
        throw Object.assign(error, { name: 'Custom', status: 418, retry() {}, self: error })
      }),
    )
    expect(error).toBeInstanceOf(TypeError)
    expect([error.name, error.message, error.status]).toEqual(['Custom', 'outer', 418])
    expect(error.stack).toContain('deepInTheWorker')
    expect(error.self).toBe(error)
    expect('retry' in error).toBe(false)
    expect(error.cause).toBeInstanceOf(AggregateError)
    const [root, text] = error.cause.errors
    expect([root instanceof RangeError, root.cause, text]).toEqual([true, { errno: 5 }, 'text'])
  })

  test('keeps a listed class, also under a minified name', async () => {
    const script = ({ on, e, QuotaError }) =>
      on(e.a, () => Promise.reject(new QuotaError('full', 9)))
    const Minified = class q extends Error {
      name = 'QuotaError'
    }
    for (const Class of [QuotaError, Minified]) {
      const error = await thrownBy(script, { errors: [Class] })
      expect([error instanceof Class, error.limit]).toEqual([true, 9])
    }
    const unlisted = await thrownBy(script)
    expect([unlisted instanceof QuotaError, unlisted.name]).toEqual([false, 'QuotaError'])
  })

  test("keeps a class that the registry lists, and a DOMException's name", async () => {
    const bus = newBus()
    bus.on(e.b, () => Promise.reject(new QuotaError('full', 9)))
    await start(bus, ({ registry, on, e, QuotaError }) =>
      on(e.a, async () => {
        const error = await registry.request(e.b).catch((it) => it)
        throw new DOMException(String(error instanceof QuotaError), 'AbortError')
      }),
    )
    const error = await rejection(bus.request(e.a))
    expect([error instanceof DOMException, error.name, error.message]).toEqual([
      true,
      'AbortError',
      'true',
    ])
  })

  test('that is no error and cannot be copied is CLONE_FAILED', async () => {
    const error = await thrownBy(({ on, e }) => on(e.a, () => Promise.reject(Symbol('odd'))))
    expect(error).toMatchObject({ code: 'CLONE_FAILED', path: 'error' })
  })
})
