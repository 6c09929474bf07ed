import { createRegistry } from 'threadbus/worker'
import { describe, expect, test, vi } from 'vitest'
import { e, fate, newBus, rejection, takeReports, until } from '../support/harness.ts'

/** A registry on this thread, attached through a channel that `tamper` may interfere with. */
function attached(tamper = () => {}) {
  const [bus, registry, teardown] = [newBus(), createRegistry(), vi.fn()]
  const { port1: near, port2: far } = new MessageChannel()
  tamper({ near, far })
  registry.on(e.a, (payload) => payload)
  registry.on(e.b, () => new Promise(() => {}))
  registry.serve({ port: far, teardown })
  return { bus, registry, near, far, teardown, host: bus.attach(near, { name: 'far' }) }
}

test("serves through a port, beside other people's messages", async () => {
  const { bus, near, far } = attached()
  for (const port of [near, far])
    for (const noise of [null, ['x'], { type: 'GET' }]) port.postMessage(noise)
  expect((await bus.dispatch(e.a, 1)).outcomes).toMatchObject([{ thread: 'far#0', value: 1 }])
})

test.each(['close', 'terminate', 'port'])("the registry notices the bus's %s", async (way) => {
  const { host, registry, near, teardown } = attached()
  await host.ready
  const waiting = fate(registry.next(e.c))
  await (way === 'port' ? near.close() : host[way]())
  expect(await waiting).toBe('CLOSED')
  await until(() => teardown.mock.calls.length)
  expect(teardown).toHaveBeenCalledOnce()
  expect(await fate(registry.request(e.a))).toBe('CLOSED')
  expect(takeReports()).toHaveLength(way === 'port' ? 1 : 0)
})

test("the bus notices the registry's port closing", async () => {
  const { bus, host, far } = attached()
  await host.ready
  const pending = fate(bus.request(e.b))
  await bus.request(e.a)
  far.close()
  expect([await pending, host.state]).toEqual(['WORKER_LOST', 'failed'])
})

test('a second bus for one registry is refused on both sides', async () => {
  const { bus, registry } = attached()
  const { port1, port2 } = new MessageChannel()
  expect(() => registry.serve({ port: port2 })).toThrow(/already serves/)
  expect((await rejection(newBus().attach(port1).ready)).message).toMatch(/already serves/)
  expect(await bus.request(e.a, 1)).toBe(1)
})

describe('messageerror', () => {
  /** Makes the first message that `isDoomed` arrive at `receiver` as the platform's `messageerror`. */
  function garble(receiver, isDoomed) {
    const add = receiver.addEventListener.bind(receiver)
    const remove = receiver.removeEventListener.bind(receiver)
    const filters = new Map()
    let doomed
    receiver.removeEventListener = (type, listener) =>
      remove(type, filters.get(listener) ?? listener)
    receiver.addEventListener = (type, listener) => {
      if (type !== 'message') return add(type, listener)
      filters.set(listener, (event) => {
        if (event === doomed) return
        if (doomed || !isDoomed(event.data)) return listener(event)
        doomed = event
        receiver.dispatchEvent(new Event('messageerror'))
      })
      add(type, filters.get(listener))
    }
  }

  test.each([
    ['far', 'payload'],
    ['near', 'reply'],
  ])('a platform object unreadable at the %s end costs that event alone', async (end, path) => {
    const hasBlob = (message) => message[1]?.[0]?.[0] instanceof Blob
    const { bus, host } = attached((ports) => garble(ports[end], hasBlob))
    await host.ready
    const sent = [1, new Blob(['lost']), new Blob(['kept']), 4]
    const [one, lost, kept, four] = await Promise.all(
      sent.map((it) => bus.request(e.a, it).catch((x) => x)),
    )
    expect(lost).toMatchObject({ code: 'CLONE_FAILED', tag: 't.a', path })
    expect([one, await kept.text(), four, host.state]).toEqual([1, 'kept', 4, 'ready'])
  })

  test.each(['far', 'near'])('a frame unreadable at the %s end loses the thread', async (end) => {
    const isDoomed = (message) => message.includes('doomed')
    const { bus, host } = attached((ports) => garble(ports[end], isDoomed))
    await host.ready
    const error = await rejection(bus.request(e.a, 'doomed'))
    expect([error.code, error.message]).toEqual([
      'WORKER_LOST',
      expect.stringMatching(/messageerror/),
    ])
  })
})

test('a lazy host that never started still lets go of its port', async () => {
  const [bus, registry] = [newBus(), createRegistry()]
  const { port1, port2 } = new MessageChannel()
  registry.serve({ port: port2 })
  const waiting = fate(registry.next(e.a))
  await bus.attach(port1, { lazy: true }).close()
  expect(await waiting).toBe('CLOSED')
})

test('a port that carries JSON alone fails the start, and says that it must clone', async () => {
  const { bus, host } = attached((ports) => {
    for (const port of Object.values(ports)) {
      const post = port.postMessage.bind(port)
      port.postMessage = (message) => post(JSON.parse(JSON.stringify(message)))
    }
  })
  const calls = [host.ready, bus.request(e.a, 1), bus.request(e.a, Array(100).fill(1))]
  const error = { code: 'START_FAILED', message: expect.stringMatching(/port must clone/) }
  expect(await Promise.all(calls.map(rejection))).toMatchObject([error, error, error])
})
