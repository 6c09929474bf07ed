import { connectionOf, expose } from 'threadbus/direct'
import { fromBus, viaBus } from 'threadbus/transports'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test, vi } from 'vitest'
import { meet } from '../fixtures/latch.js'
import { newClient } from '../support/direct.ts'
import { e, fate, newBus, newLatch, rejection, spawn } from '../support/harness.ts'
import { until } from '../support/harness.ts'
import { isWebKit, Worker } from '../support/workers.ts'

const factory = () =>
  new Worker(new URL('../fixtures/pipeline.worker.js', import.meta.url), { type: 'module' })

const encoderScript = ({ registry, on, e, die, never, data: kind, ...kit }) => {
  const signals = new Set()
  let count = 0
  const encoder = {
    encode: (n) => (signals.add(kit.currentContext().connection.signal), count++, n * 2),
    hang: () => (count++, never()),
  }
  const accept = kit.fromBus(registry, 'encoder')
  if (kind === 'direct') kit.expose(encoder, { accept })
  else {
    const inner = kit.createRegistry()
    inner.register(kit.service('encoder', encoder))
    inner.serve({ accept })
  }
  on(e.b, (order) => (order === 'die' ? die() : [count, [...signals].map((it) => it.aborted)]))
}

const decoderScript = ({ registry, on, e, die, meet, data: kind, ...kit }) => {
  const connector = kit.viaBus(registry, 'encoder')
  const bus = kind === 'bus' && kit.createBus()
  const encoder = bus
    ? kit.client(bus, 'encoder', { to: bus.attach(connector) })
    : kit.wrap(connector)
  on(e.a, async ({ count, latches }) => {
    let sum = 0
    if (latches) meet(latches[0])
    for (let n = 0; n < count; n++) sum += await encoder.encode(n)
    if (latches) meet(latches[1])
    return sum
  })
  on(e.c, (order) => (order === 'die' ? die() : encoder.hang().catch(({ code }) => code)))
}

describe.each(['direct', 'bus'])('a pipeline of two workers, %s', (data) => {
  async function pipeline() {
    const bus = newBus()
    const decoder = spawn(bus, decoderScript, { name: 'decoder', factory, data })
    const encoder = spawn(bus, encoderScript, { name: 'encoder', factory, data })
    const run = (count = 3, latches) => bus.request(e.a, { count, latches })
    expect(await run()).toBe(6)
    return { bus, decoder, encoder, run }
  }

  // In WebKit a worker's messages to another wait for a blocked page.
  test.skipIf(isWebKit)('keeps going while the page is blocked', async () => {
    const { run } = await pipeline()
    const latches = [newLatch(), newLatch()]
    const sum = run(30, latches)
    await new Promise((resolve) => setTimeout(resolve))
    for (const latch of latches) meet(latch)
    expect(await sum).toBe(870)
  })

  test("outlives the serving worker's crash, and then its recycling", async () => {
    const { bus, encoder, run } = await pipeline()
    const hanging = bus.request(e.c)
    await until(async () => (await bus.request(e.b))[0] === 4)
    expect(await fate(bus.request(e.b, 'die'))).toBe('WORKER_LOST')
    expect([await hanging, await run()]).toEqual(['WORKER_LOST', 6])
    expect(await bus.request(e.b)).toEqual([3, [false]])
    await encoder.recycle()
    expect(await run()).toBe(6)
  })

  test("outlives the calling worker's crash, and lets go of its connection", async () => {
    const { bus, decoder, run } = await pipeline()
    expect([await fate(bus.request(e.c, 'die')), await run()]).toEqual(['WORKER_LOST', 6])
    expect(await bus.request(e.b)).toEqual([6, [true, false]])
    await decoder.close()
    await until(async () => (await bus.request(e.b))[1].every(Boolean))
  })
})

describe('on one thread', () => {
  function joined() {
    const [bus, registry] = [newBus(), createRegistry()]
    const { port1, port2 } = new MessageChannel()
    registry.serve({ port: port2 })
    return { bus, registry, far: port2, host: bus.attach(port1) }
  }

  test('the page may be either end', async () => {
    const { bus, registry } = joined()
    expose({ who: () => 'page' }, { accept: fromBus(bus, 'page') })
    expose({ who: () => 'worker' }, { accept: fromBus(registry, 'worker') })
    const clients = [viaBus(registry, 'page'), viaBus(bus, 'worker')].map((it) => newClient(it))
    expect(await Promise.all(clients.map((it) => it.who()))).toEqual(['page', 'worker'])
  })

  test('a name that nobody serves fails the start, and is named', async () => {
    const api = newClient(viaBus(newBus(), 'encoder'), { restart: { limit: 1 } })
    const error = await rejection(connectionOf(api).ready)
    expect(error).toMatchObject({ code: 'START_FAILED', message: expect.stringMatching(/encoder/) })
  })

  test('an attempt that is given up leaves no connection behind', async () => {
    const { bus, registry, host, far } = joined()
    const onPort = vi.fn(async () => {})
    fromBus(registry, 'encoder')(onPort)
    await host.ready
    const [connect, attempt] = [viaBus(bus, 'encoder'), new AbortController()]
    // The answer is on its way by then.
    vi.spyOn(far, 'postMessage').mockImplementationOnce((...args) => {
      attempt.abort()
      far.postMessage(...args)
    })
    await rejection(connect(attempt.signal))
    const port = await connect(new AbortController().signal)
    await until(() => onPort.mock.calls.length)
    expect(onPort).toHaveBeenCalledOnce()
    for (const it of [port, onPort.mock.calls[0][0]]) it.close()
  })

  test.each(['calls', 'serves'])(
    'a channel ends when the registry that %s leaves its bus',
    async (role) => {
      const { bus, registry, host } = joined()
      const [from, to] = role === 'calls' ? [registry, bus] : [bus, registry]
      const closed = []
      const watch = (port) =>
        port.addEventListener('close', () => closed.push(port), { once: true })
      const served = new Promise((resolve) =>
        fromBus(to, 'encoder')((port) => new Promise(() => resolve(port))),
      )
      const ports = [await viaBus(from, 'encoder')(new AbortController().signal), await served]
      ports.forEach(watch)
      await host.close()
      await until(() => closed.length === 2)
      expect(closed).toEqual(expect.arrayContaining(ports))
      for (const port of ports) port.close()
    },
  )
})

test('a wrong messenger or name is a TypeError', () => {
  for (const make of [viaBus, fromBus]) {
    expect(() => make({}, 'a')).toThrow(/a bus, a scope or a registry/)
    expect(() => make(newBus(), '')).toThrow(TypeError)
  }
})
