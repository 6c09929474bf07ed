import { hostInThread, record } from 'threadbus/testing'
import { createRegistry } from 'threadbus/worker'
import { expect, test, vi } from 'vitest'
import { e, fate, newBus, until } from '../support/harness.ts'

test('hostInThread runs mocks on this thread, with real copying', async () => {
  const [bus, registry, handle] = [newBus(), createRegistry(), vi.fn((it) => it)]
  const teardown = vi.fn()
  registry.on(e.a, handle)
  const host = hostInThread(bus, registry, { name: 'local', teardown })
  const payload = { n: 1 }
  const { outcomes } = await bus.dispatch(e.a, payload)
  expect(outcomes).toMatchObject([{ thread: 'local#0', value: payload }])
  expect(handle.mock.calls[0][0]).not.toBe(payload)
  expect(await fate(bus.request(e.a, { f() {} }))).toBe('CLONE_FAILED')
  await host.close()
  expect(teardown).toHaveBeenCalledOnce()
})

test('crash loses what is in flight, and the restart runs setup afresh', async () => {
  const [bus, registry] = [newBus(), createRegistry()]
  const signals = []
  registry.on(e.b, (_, { signal }) => new Promise(() => signals.push(signal)))
  const setup = vi.fn((init) => registry.on(e.a, () => init))
  const host = hostInThread(bus, registry, { setup, init: 'settings' })
  const lost = fate(bus.request(e.b))
  await until(() => signals.length)
  host.crash()
  expect([await lost, signals[0].aborted]).toEqual(['WORKER_LOST', true])
  expect((await bus.dispatch(e.a)).values).toEqual(['settings'])
  expect(setup).toHaveBeenCalledTimes(2)
})

test("one registry can serve one test's bus after another's", async () => {
  const registry = createRegistry()
  registry.on(e.a, (n) => n + 1)
  for (const end of ['close', 'terminate', 'close']) {
    const bus = newBus()
    hostInThread(bus, registry)
    expect(await bus.request(e.a, 1)).toBe(2)
    await bus[end]()
  }
})

test('record collects envelopes from every thread until it is stopped', async () => {
  const [bus, registry] = [newBus(), createRegistry()]
  registry.on(e.a, (n) => registry.emit(e.b, n + 1))
  await hostInThread(bus, registry).ready
  const recording = record(bus)
  await bus.dispatch(e.a, 1)
  recording.stop()
  bus.emit(e.c)
  expect(recording).toEqual([
    expect.objectContaining({ tag: 't.a', source: 'main', payload: 1 }),
    expect.objectContaining({ tag: 't.b', source: 'worker#0', payload: 2 }),
  ])
})

test('record names what it was given in place of a bus', () => {
  expect(() => record({})).toThrow(/^threadbus: bus must be a bus, a scope or a registry/)
})
