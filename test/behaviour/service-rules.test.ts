// How the calls of callbacks and handles meet starts, ends, queues, limits and a busy page.
import { createBus } from 'threadbus'
import { client, remote, service, withOptions } from 'threadbus/services'
import { hostInThread } from 'threadbus/testing'
import { codec, createRegistry, handler } from 'threadbus/worker'
import { describe, expect, test } from 'vitest'
import { serviceKitFor } from '../fixtures/service-kit.js'
import { e, fate, MANY_TRIPS, newBus, newLatch, notesOf, open, range } from '../support/harness.ts'
import { rejection, spawn, start, until } from '../support/harness.ts'
import { servicesWorker, startService } from '../support/services.ts'

function block(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
}

function attach(bus, registry) {
  const { port1, port2 } = new MessageChannel()
  registry.serve({ port: port2 })
  return bus.attach(port1)
}

describe.each(['recycle', 'close'])('during a %s', (method) => {
  test('no write through a handle is acknowledged after teardown has saved', async () => {
    const bus = newBus()
    const host = await startService(bus, ({ serve, remote, onTeardown, registry, e }) => {
      let lines = 0
      serve({ open: () => remote({ append: () => ++lines }) })
      onTeardown(() => registry.request(e.a, lines))
    })
    const log = await client(bus, 's').open()
    let saved, late
    bus.on(e.a, async (lines) => {
      saved ??= lines
      await undefined
      late ??= await fate(log.append())
    })
    let [acknowledged, ended] = [0]
    for (let end; (end = await fate(log.append())) !== 'CLOSED';)
      if ((acknowledged = end) === 20) ended = host[method]()
    await ended
    expect([saved, late]).toEqual([acknowledged, 'CLOSED'])
  })

  test('overlapping calls of a handle do not keep the thread', async () => {
    const bus = newBus()
    const host = await startService(bus, ({ serve, remote }) =>
      serve({ open: () => remote({ work: (until) => until() }) }),
    )
    const handle = await client(bus, 's').open()
    let refusal
    // Each call ends only once the next has begun, or has been refused.
    const relay = (onBegin) =>
      handle
        .work(async () => {
          onBegin()
          await new Promise((resolve) => setTimeout(relay, 0, resolve))
        })
        .catch((error) => ((refusal = error.code), onBegin()))
    await new Promise(relay)
    await host[method]()
    expect(refusal).toBe('CLOSED')
  })

  test('a handle takes no outside call while a method runs on', async () => {
    const [bus, latch] = [newBus(), newLatch()]
    const host = await startService(bus, ({ serve, remote, meet }) =>
      serve({ open: () => remote(() => 'ran'), slow: (latch) => void meet(latch) }),
    )
    const s = client(bus, 's')
    const handle = await s.open()
    const ends = [s.slow(latch), host[method]()]
    const late = fate(handle())
    await open(latch)
    await Promise.all(ends)
    expect(await late).toBe('CLOSED')
  })

  test("a transaction can use an older handle, and a stream's reader its items", async () => {
    const bus = newBus()
    const host = await startService(bus, ({ serve, remote }) =>
      serve({
        prepare: () => remote((n) => n),
        transaction: (body) => body(),
        *scan() {
          for (let n = 0; n < 5; n++) yield n
        },
      }),
    )
    const s = client(bus, 's', { ahead: 1 })
    const statement = await s.prepare()
    const rows = await s.scan()
    let ended
    const seen = await s.transaction(async () => {
      ended = host[method]()
      return [await statement(1), await statement(2)]
    })
    for await (const row of rows) if (seen.push(await statement(row)) === 4) break
    await ended
    expect(seen).toEqual([1, 2, 0, 1])
  })

  test('what teardown lends can be called', async () => {
    const bus = newBus()
    const seen = []
    const save = async (state) => void seen.push(await state.read(), await state.read())
    bus.register(service('store', { save }))
    const host = await startService(bus, ({ client, registry, remote, onTeardown }) => {
      const store = client(registry, 'store')
      onTeardown(() => store.save(remote({ read: () => 'state' })))
    })
    await host[method]()
    expect(seen).toEqual(['state', 'state'])
  })
})

test("a transaction goes on while a new worker's setup waits for it", async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote }) =>
    serve(
      { transaction: (body) => body(remote(() => 'ran')), read: () => 'read' },
      { concurrency: 1 },
    ),
  )
  const s = client(bus, 's')
  let others
  const done = await s.transaction((run) => {
    const late = spawn(bus, ({ connect }) => connect().read(), { factory: servicesWorker })
    others = Promise.all([late.ready, s.read()])
    return run()
  })
  expect([done, await others]).toEqual(['ran', [undefined, 'read']])
})

test('callbacks between workers do not wait behind a call that waits for a third to start', async () => {
  const [bus, latch] = [newBus(), newLatch()]
  const notes = notesOf(bus)
  await startService(bus, ({ serve, registry, e }) =>
    serve({
      async count(tell) {
        await registry.request(e.b)
        registry.request(e.c).catch(() => {})
        for (let n = 0; n < 3; n++) await tell(n)
      },
    }),
  )
  await startService(bus, ({ on, e, connect, note }) => {
    on(e.c, () => {})
    on(e.a, () => connect().count(note))
  })
  bus.on(e.b, () => void spawn(bus, ({ meet, data }) => meet(data), { data: latch }))
  await bus.request(e.a)
  await open(latch)
  await until(() => notes.length === 3)
  expect(notes).toEqual([0, 1, 2])
})

test.each([
  ['the page', (bus, script) => script(serviceKitFor(bus))],
  ['another worker', startService],
])(
  "a worker's call to %s, with a callback, does not wait for that worker's queue",
  async (_, install) => {
    const bus = newBus()
    await install(bus, ({ serve }) => serve({ twice: async (get) => 2 * (await get()) }))
    await startService(bus, ({ on, e, connect }) => {
      let [done, isOver] = [0, false]
      on(e.b, () => {
        for (const end = Date.now() + 10; !isOver && Date.now() < end;);
        done++
      })
      on(e.a, async () => {
        const reply = await connect().twice(() => 21)
        isOver = true
        return [reply, done]
      })
    })
    for (const _ of range(1000)) bus.emit(e.b)
    const [reply, done] = await bus.request(e.a, 0, { priority: 100 })
    expect([reply, done < 1000]).toEqual([42, true])
  },
)

test("a callback keeps its place behind what its method has sent to the caller's thread", async () => {
  const bus = newBus()
  await startService(bus, ({ serve, registry, e }) =>
    serve({
      mix(tell) {
        for (let n = 0; n < 40; n++)
          if (n % 2) registry.emit(e.b, n)
          else tell(n)
      },
    }),
  )
  await startService(bus, ({ on, e, connect }) => {
    const seen = []
    on(e.b, (n) => seen.push(n))
    on(e.c, () => seen)
    on(e.a, () => connect().mix((n) => void seen.push(n)))
  })
  await bus.request(e.a)
  expect(await bus.request(e.c)).toEqual(range(40))
})

test('a callback keeps its place behind what the page has sent at the request of its method', async () => {
  const [bus, latch] = [newBus(), newLatch()]
  await startService(bus, ({ serve, registry, e }) =>
    serve({ ask: (tell) => registry.request(e.b).then(() => void tell('callback')) }),
  )
  const caller = ({ on, e, connect, registry, meet, data }) => {
    const seen = []
    on(e.c, () => void seen.push('event'))
    on(e.a, async () => {
      const asked = connect().ask((it) => void seen.push(it))
      registry.flush()
      meet(data)
      await asked
      return seen
    })
  }
  await startService(bus, caller, { data: latch, name: 'caller' })
  bus.on(e.b, () => bus.emit(e.c))
  const seen = bus.request(e.a)
  await until(() => bus.metrics().queued === 2)
  await open(latch)
  expect(await seen).toEqual(['event', 'callback'])
})

describe('a long task on the page', () => {
  test('does not get a thread killed whose method has stopped', async () => {
    const bus = newBus()
    const script = ({ serve, currentContext, aborted }) =>
      serve({ wait: (onStart) => (onStart(), aborted(currentContext().signal)), ping() {} })
    await startService(bus, script, { killAfter: 400 })
    const controller = new AbortController()
    const s = client(bus, 's')
    await new Promise((resolve) =>
      fate(withOptions(s, { signal: controller.signal }).wait(resolve)),
    )
    await new Promise((resolve) => setTimeout(() => resolve((controller.abort(), block(900)))))
    await s.ping()
    expect(bus.metrics().threads).toMatchObject([{ restarts: 0 }])
  })

  test('does not make a handler outrun its runTimeout', async () => {
    const bus = newBus()
    await start(bus, ({ on, e }) =>
      on(e.a, async (_, { progress }) => {
        progress('begun')
        await new Promise((resolve) => setTimeout(resolve, 30))
        for (let n = 0; n < 300; n++) progress(n)
        return 'in time'
      }),
    )
    const onProgress = (it) => it === 'begun' && setTimeout(block, 0, 900)
    expect(await fate(bus.request(e.a, 0, { runTimeout: 400, onProgress }))).toBe('in time')
  })
})

describe('concurrency counts for the whole thread', () => {
  function overlapMeter() {
    let [running, most] = [0, 0]
    const run = async (wait) => {
      most = Math.max(most, ++running)
      await (wait?.() ?? new Promise((resolve) => setTimeout(resolve)))
      running--
    }
    return { run, most: () => most }
  }

  test('for one object, on any registries and buses', async () => {
    const { run, most } = overlapMeter()
    const db = { run }
    const buses = range(3).map(() => newBus())
    buses.forEach((bus, n) => {
      const messenger = n ? createRegistry() : bus
      messenger.register(service('db', db, { concurrency: 1 }))
      if (n) attach(bus, messenger)
    })
    const pause = () => new Promise((resolve) => setTimeout(resolve, 1))
    await Promise.all(range(30).map((n) => client(buses[n % 3], 'db').run(pause)))
    expect(most()).toBe(1)
  })

  test.each([
    ['on', (registry, run) => registry.on(e.a, run, { concurrency: 2 })],
    ['handler', (registry, run) => registry.register(handler(e.a, run, { concurrency: 2 }))],
  ])('for one function that %s adds to several registries', async (_, add) => {
    const { run, most } = overlapMeter()
    const buses = range(2).map(() => {
      const [bus, registry] = [newBus(), createRegistry()]
      add(registry, run)
      attach(bus, registry)
      return bus
    })
    await Promise.all(range(20).map((n) => buses[n % 2].request(e.a)))
    expect(most()).toBe(2)
  })

  test('but a simulated crash frees the places of its runs', async () => {
    const [bus, registry] = [newBus(), createRegistry()]
    const methods = { hang: (onStart) => new Promise(() => onStart()), ping: () => 'free' }
    registry.register(service('s', methods, { concurrency: 1 }))
    const host = hostInThread(bus, registry)
    const s = client(bus, 's')
    expect([await fate(s.hang(() => host.crash())), await s.ping()]).toEqual([
      'WORKER_LOST',
      'free',
    ])
  })
})

test('a method and its callback can exchange any number of chunks', MANY_TRIPS, async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote }) =>
    serve({
      send: (onChunk) =>
        new Promise((resolve) => {
          const ack = remote((n) => void (n === 2600 ? resolve(n) : onChunk(n + 1)))
          onChunk(0, ack)
        }),
    }),
  )
  let ack
  expect(await client(bus, 's').send((n, first) => void (ack ??= first)(n))).toBe(2600)
})

test('a mark is found at the end of a large reply, and in a frozen object', async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote }) =>
    serve({
      list: () => [
        ...Array.from({ length: 20_000 }, (_, id) => ({ id })),
        { last: remote(Object.freeze({ name: () => 'last' })) },
      ],
    }),
  )
  const list = await client(bus, 's').list()
  expect([list[19_999], await list.at(-1).last.name()]).toEqual([{ id: 19_999 }, 'last'])
})

test('a collection that has a codec is left to it, whatever it holds', async () => {
  class Table extends Map {}
  const codecs = [
    codec(Table, {
      name: 'Table',
      encode: ({ size }) => size,
      decode: (size) => new Table([[0, size]]),
    }),
  ]
  const [bus, registry] = [newBus({ codecs }), createRegistry({ codecs })]
  registry.register(service('s', { look: (it) => [it instanceof Table, it.get(0)] }))
  hostInThread(bus, registry)
  expect(await client(bus, 's').look(new Table([['run', () => {}]]))).toEqual([true, 1])
})

test('a value or an error that getters make endless is CLONE_FAILED', async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote }) => {
    const endless = (make) => {
      const next = { get: () => endless(make), enumerable: true }
      return Object.defineProperties(make(), { left: next, right: next })
    }
    remote({})
    serve({ take() {}, give: () => endless(Object), fail: () => Promise.reject(endless(Error)) })
  })
  const s = client(bus, 's')
  const endless = () => Object.defineProperty({}, 'next', { get: endless, enumerable: true })
  for (const call of [s.give(), s.fail(), s.take(endless())].map(rejection))
    expect(await call).toMatchObject({
      code: 'CLONE_FAILED',
      message: expect.stringContaining('1000 levels'),
    })
})

test('a proxy that stands for an object of another language is CLONE_FAILED, with advice', async () => {
  const bus = newBus()
  await startService(bus, ({ serve }) => {
    class Foreign {
      get [Symbol.toStringTag]() {
        return 'PyProxy'
      }
    }
    serve({
      proxy: () => [new Proxy(new Foreign(), {})],
      instance: () => Object.assign(new Foreign(), { a: 1 }),
    })
  })
  const s = client(bus, 's')
  const refusal = {
    code: 'CLONE_FAILED',
    path: 'reply[0]',
    message: expect.stringContaining('toJs()'),
  }
  expect(await rejection(s.proxy())).toMatchObject(refusal)
  expect(await s.instance()).toEqual({ a: 1 })
  expect(await rejection(s.proxy())).toMatchObject(refusal)
})

test("a method's error arrives when stacks are no text", async () => {
  const [bus, registry] = [createBus(), createRegistry()]
  registry.register(service('s', { fail: () => Promise.reject(new RangeError('mine')) }))
  await hostInThread(bus, registry).ready
  const { prepareStackTrace } = Error
  Error.prepareStackTrace = (_, frames) => frames
  const error = await rejection(client(bus, 's').fail()).finally(() =>
    Object.assign(Error, { prepareStackTrace }),
  )
  await bus.close()
  expect([error.name, error.message]).toEqual(['RangeError', 'mine'])
})

test('a marked value is still a handle behind a proxy', async () => {
  const bus = newBus()
  await startService(bus, ({ serve }) => serve({ tell: (listener) => listener.hear(5) }))
  const listener = remote(
    new (class {
      hear(n) {
        return n + 1
      }
    })(),
  )
  expect(await client(bus, 's').tell(new Proxy(listener, {}))).toBe(6)
})
