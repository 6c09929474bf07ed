// A method's call is an event, and bad input is refused.
import { createRegistry, defineEvents, eventType } from 'threadbus/worker'
import { trace } from 'threadbus/inspector'
import { client, currentContext, release, remote, service, withOptions } from 'threadbus/services'
import { hostInThread } from 'threadbus/testing'
import { expect, test } from 'vitest'
import { e, fate, newBus, newLatch, open, range, rejection } from '../support/harness.ts'
import { until } from '../support/harness.ts'
import { servicesWorker, startService } from '../support/services.ts'

const echo = ({ serve }) => serve({ echo: (...args) => args })

test('middleware, observers, metrics and a trace see a call, with its arguments as the payload', async () => {
  const bus = newBus()
  const recording = trace(bus)
  const seen = []
  await startService(bus, echo)
  bus.onAny(({ tag, payload }) => void (tag === 's.echo' && seen.push(payload)))
  bus.use(({ tag, payload }) => {
    if (tag === 's.echo') return payload[0] !== 'secret' && { payload: [...payload, 'added'] }
  })
  const s = client(bus, 's')
  expect([await s.echo(1, 2), await fate(s.echo('secret'))]).toEqual([[1, 2, 'added'], 'BLOCKED'])
  expect(seen).toEqual([[1, 2, 'added']])
  expect(bus.metrics().events['s.echo']).toMatchObject({ dispatched: 2, blocked: 1, handlers: 1 })
  recording.stop()
  expect(recording.spans().filter(({ tag }) => tag === 's.echo')).toMatchObject([
    { status: 'ok', thread: 'w#0' },
    { status: 'blocked' },
  ])
})

test('middleware can change the arguments of a call that has a callback', async () => {
  const bus = newBus()
  await startService(bus, ({ serve }) => serve({ greet: (name, tell, last) => tell(name + last) }))
  bus.use(({ tag, payload }) =>
    tag === 's.greet' ? { payload: ['new', ...payload.slice(1), '!'] } : true,
  )
  expect(await client(bus, 's').greet('old', (text) => text)).toBe('new!')
})

test('keys and broadcasts work in a pool, and a handle goes to its own thread alone', async () => {
  const bus = newBus()
  const script = ({ serve, remote }) => {
    const life = Math.random()
    serve({ open: () => remote(() => life), take: (it) => it(), tell: (it) => it(life) })
  }
  await startService(bus, script, { size: 2 })
  const s = client(bus, 's')
  const [first, second] = [0, 1].map((key) => withOptions(s, { key }))
  const handles = [await first.open(), await second.open()]
  const lives = await Promise.all(range(20).map((n) => handles[n % 2]()))
  expect(lives).toEqual(range(20).map((n) => lives[n % 2]))
  expect([await first.take(handles[0]), await fate(second.take(handles[0]))]).toEqual([
    lives[0],
    'CLONE_FAILED',
  ])
  const told = new Set()
  await withOptions(s, { broadcast: true }).tell((life) => void told.add(life))
  expect([told.size, told]).toEqual([2, new Set(lives)])
})

test("a broadcast's result cannot hold a handle", async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote }) => serve({ open: () => [remote({})] }), { size: 2 })
  expect(await rejection(client(bus, 's', { broadcast: true }).open())).toMatchObject({
    code: 'CLONE_FAILED',
    message: expect.stringContaining('broadcast'),
  })
})

test("with a thread for each handler, a service's methods share one", async () => {
  const bus = newBus()
  const script = ({ serve, on, e }) => {
    let kept
    on(e.a, () => kept)
    serve({ set: (value) => void (kept = value), get: () => kept })
  }
  await startService(bus, script, { size: 'per-handler' })
  const s = client(bus, 's')
  await s.set(5)
  expect([await s.get(), await bus.request(e.a)]).toEqual([5, undefined])
  expect(bus.metrics().threads).toHaveLength(2)
})

test('buffers move in both directions, beside a callback or a handle', async () => {
  const bus = newBus()
  await startService(bus, ({ serve, transfer, remote }) =>
    serve({
      async back(bytes, tell) {
        await tell(bytes.length)
        return transfer({ bytes, left: remote(() => bytes.length) }, [bytes.buffer])
      },
    }),
  )
  const sent = new Uint8Array(100)
  const told = []
  const s = client(bus, 's', { transfer: [sent.buffer] })
  const { bytes, left } = await s.back(sent, (it) => void told.push(it))
  expect([sent.length, told, bytes.length, await left()]).toEqual([0, [100], 100, 0])
})

test('every call of a callback leaves at once, even from code that then blocks', async () => {
  const bus = newBus()
  const latch = newLatch()
  const script = ({ serve, meet, data }) =>
    serve({
      work(tell) {
        for (let n = 0; n < 100; n++) tell(n)
        meet(data)
      },
    })
  await startService(bus, script, { data: latch })
  const told = []
  const done = client(bus, 's').work((n) => void told.push(n))
  await until(() => told.length === 100)
  await open(latch)
  await done
  expect(told).toEqual(range(100))
})

test('a call waits for its host, and copies its arguments at once', async () => {
  const bus = newBus()
  const init = { source: String(echo) }
  const s = client(bus, 's', { to: bus.spawn(servicesWorker, { init, lazy: true }) })
  const list = [1]
  const reply = s.echo(list)
  list.push(2)
  expect(await reply).toEqual([[1]])
})

test('a registry can pass a callback before it serves', async () => {
  const bus = newBus()
  bus.register(service('s', { twice: async (get) => 2 * (await get()) }))
  const registry = createRegistry()
  const reply = client(registry, 's').twice(() => 21)
  hostInThread(bus, registry)
  expect(await reply).toBe(42)
})

test("a scope's service is its own, and ends with it", async () => {
  const bus = newBus()
  const scope = bus.scope()
  bus.register(service('s', { where: () => 'bus' }))
  scope.register(service('s', { where: () => 'scope' }))
  const [outer, inner] = [bus, scope].map((it) => client(it, 's'))
  expect([await outer.where(), await inner.where()]).toEqual(['bus', 'scope'])
  scope.close()
  expect(await fate(inner.where())).toBe('CLOSED')
})

test("an error's stack goes on with the code that awaited it, where the engine knows that", async () => {
  const bus = newBus()
  await startService(bus, ({ serve }) =>
    serve({
      explode() {
        throw new RangeError('boom')
      },
    }),
  )
  async function awaitingCaller() {
    await client(bus, 's').explode()
  }
  const { stack } = await rejection(awaitingCaller())
  // Bun writes its stacks as V8 does.
  const isV8 = /\n +at /.test(new Error().stack) && !('Bun' in globalThis)
  expect(stack).toMatch(isV8 ? /explode[^]*at async awaitingCaller/ : /explode/)
})

test('what is no callback or cannot go there is CLONE_FAILED, with its path', async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote, on, e }) => {
    on(e.a, () => {})
    serve({ take() {}, bare: () => ({ run() {} }), open: () => remote({}) })
  })
  const s = client(bus, 's')
  const hostile = {
    get value() {
      throw new Error('no')
    },
  }
  const errors = [
    s.bare(),
    s.take(() => {}, { s }),
    s.take(hostile),
    s.open().then((handle) => bus.request(e.a, { handle })),
    bus.request(e.a, { run: remote(() => {}) }),
  ]
  const failures = await Promise.all(errors.map(rejection))
  expect(failures[0].message).toContain('remote(it)')
  expect(failures.map((it) => `${it.code} ${it.path}`)).toEqual(
    ['reply.run', 'payload[1].s', 'payload[0].value', 'payload.handle', 'payload.run'].map(
      (path) => `CLONE_FAILED ${path}`,
    ),
  )
})

test('an event with the tag of a method reaches it only with a list of arguments', async () => {
  const bus = newBus()
  await startService(bus, echo)
  const { echo: event } = defineEvents('s', { echo: eventType() })
  expect(await bus.request(event, [1])).toEqual([1])
  await expect(bus.request(event, 5)).rejects.toThrow("a method's payload must be an array, not 5")
})

test.each([
  [() => service('db', {}), 'the service "db" must be an object with methods'],
  [() => service('db', { size: 1 }), 'the service "db" must be an object with methods'],
  [() => service('db', class {}), 'the service "db" must be an object, not a function'],
  [() => service('db', Promise.resolve({ run() {} })), 'the service "db" must be awaited first'],
  [() => service('', { run() {} }), "a service's name must be"],
  [() => service('db', { run() {} }, { concurrency: 0 }), 'concurrency must be'],
  [() => client({}, 'db'), 'the messenger must be a bus, a scope or a registry'],
  [(bus) => client(bus), "a service's name must be"],
  [(bus) => client(bus, 'db', { timeout: -1 }), 'timeout must be'],
  [(bus) => client(bus, 'db', { to: {} }), 'to must be a host of this bus'],
  [(bus) => client(bus, 'db', bus.spawn(servicesWorker)), 'options must be such as { to: host }'],
  [(bus) => withOptions(client(bus, 'db'), { ahead: 0 }), 'ahead must be'],
  [(bus) => withOptions(client(bus, 'db')), 'options must be an object'],
  [() => withOptions({}, {}), 'must be a client or a handle'],
  [() => remote(5), 'must be an object or a function, not 5'],
  [() => remote(null), 'must be an object or a function, not null'],
  [() => release({}), 'must be a handle'],
  [() => release(), 'must be a handle, not undefined'],
  [(bus) => release(client(bus, 'db')), 'must be a handle, not [object Client]'],
  [() => currentContext(), 'before its first await'],
])('%s is a TypeError', (misuse, words) => {
  const bus = newBus()
  expect(() => misuse(bus)).toThrow(TypeError)
  expect(() => misuse(bus)).toThrow(words)
})
