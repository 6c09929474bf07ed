// An elastic pool outlives a time in which its worker's script cannot be loaded.
import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, open, range, rejection } from '../support/harness.ts'
import { keepPageCalm, spawn, takeReports, tracked, until } from '../support/harness.ts'
import { newOutage } from '../support/outage.ts'
import { liveWorkers } from '../support/workers.ts'

const script = ({ on, e, meet, die }) => {
  on(e.a, (n) => n)
  on(e.b, ([latch, count]) => meet(latch, count))
  on(e.c, die)
}

/** A pool that has answered once, and whose script is then taken away. */
async function poolInOutage(options) {
  const [bus, outage] = [newBus(), newOutage()]
  const host = spawn(bus, script, { factory: outage.factory, ...options })
  await bus.request(e.a)
  await outage.begin()
  return { bus, host, outage }
}

/** Resolves only once so many threads run side by side. */
function meeting(bus, count) {
  const latch = newLatch()
  return Promise.all(range(count).map(() => bus.request(e.b, [latch, count])))
}

const codesReported = () => new Set(takeReports().map(({ error }) => error.code))

describe.each([1, 4])('a pool of up to %i that has idled out', (max) => {
  async function asleepInOutage(options) {
    const pool = await poolInOutage({ size: { min: 0, max }, idleTimeout: 0, ...options })
    await until(() => !liveWorkers.size)
    return pool
  }

  test('fails each kind of call with the cause, and serves again afterwards', async () => {
    const { bus, host, outage } = await asleepInOutage({ restart: false })
    const error = await rejection(bus.request(e.a, 1))
    expect(error).toMatchObject({ code: 'WORKER_LOST', host: 'w', cause: expect.any(Error) })
    expect(error.message).toMatch(/failed to start: .*(did not load|no-such\.worker)/)

    const calls = [{}, { key: 1 }, { key: 2 }, { broadcast: true }].map((options) =>
      fate(bus.request(e.a, 2, options)),
    )
    const [dispatched, streamed] = [bus.dispatch(e.a), fate(bus.requestStream(e.a).next())]
    bus.emit(e.a)
    expect(await Promise.all([...calls, streamed])).toEqual(Array(5).fill('WORKER_LOST'))
    expect((await dispatched).errors).toMatchObject([{ code: 'WORKER_LOST' }])
    await until(() => !liveWorkers.size)
    expect(takeReports()).toContainEqual(expect.objectContaining({ tag: 't.a' }))
    expect([host.state, bus.handlerCount(e.a)]).toEqual(['idle', 1])

    await outage.end()
    expect(await bus.request(e.a, 3, { key: 1 })).toBe(3)
    await meeting(bus, max)
  })

  test('closes while it waits to try again', async () => {
    const { bus, host } = await asleepInOutage()
    await fate(bus.request(e.a))
    const last = fate(bus.request(e.a))
    await host.close()
    expect([await last, host.state]).toEqual(['WORKER_LOST', 'closed'])
  })
})

test('more failed starts than restart.limit use up none of it, and each try waits longer', async () => {
  const options = { size: { min: 0, max: 1 }, idleTimeout: 0, restart: { limit: 1 } }
  const { bus, outage } = await poolInOutage(options)
  await until(() => !liveWorkers.size)
  const began = performance.now()
  for (const _ of range(4)) expect(await fate(bus.request(e.a))).toBe('WORKER_LOST')
  // The pauses are 200, 400 and 800 ms, and a timer may be a little early.
  expect(performance.now() - began).toBeGreaterThan(1300)
  expect(outage.tries).toBe(4)

  await outage.end()
  expect(await fate(bus.request(e.c))).toBe('WORKER_LOST')
  expect(await bus.request(e.a, 1)).toBe(1)
})

describe('a pool of one to four', () => {
  test.each([
    ['no key', () => ({})],
    ['new keys', (key) => ({ key })],
  ])(
    'gives calls with %s to the thread that it has, and grows afterwards',
    async (_, optionsOf) => {
      keepPageCalm()
      const { bus, host, outage } = await poolInOutage({ size: { min: 1, max: 4 }, restart: false })
      const latch = newLatch()
      const blocked = bus.request(e.b, [latch, 2])
      const calls = range(12).map((n) => fate(bus.request(e.a, n, optionsOf(n))))
      await until(() => tracked.reports.length >= 3)
      await open(latch)
      await blocked
      expect(await Promise.all(calls)).toEqual(range(12))
      await until(() => liveWorkers.size === 1)
      expect(codesReported()).toEqual(new Set(['WORKER_LOST']))
      expect(host.state).toBe('ready')

      await outage.end()
      await meeting(bus, 4)
      expect(bus.metrics().threads).toMatchObject(Array(4).fill({ state: 'ready', restarts: 0 }))
    },
  )

  test("keeps a key's calls in order when its thread does not come", async () => {
    const { bus } = await poolInOutage({ size: { min: 1, max: 4 } })
    const [latch, order] = [newLatch(), []]
    const send = (n) => bus.request(e.a, n, { key: 'doc' }).then((it) => order.push(it))
    const calls = [bus.request(e.b, [latch, 2]), send(0), send(1)]
    await until(() => tracked.reports.length)
    calls.push(send(2))
    await open(latch)
    await Promise.all(calls)
    await until(() => liveWorkers.size === 1)
    expect([order, codesReported()]).toEqual([[0, 1, 2], new Set(['WORKER_LOST'])])
  })

  test('answers a broadcast from the thread that it has', async () => {
    const { bus } = await poolInOutage({ size: { min: 1, max: 4 } })
    const latch = newLatch()
    const calls = [bus.request(e.b, [latch, 2]), bus.request(e.a)]
    await until(() => liveWorkers.size === 2 || tracked.reports.length)
    const broadcast = bus.dispatchParallel(e.a, 7, { broadcast: true })
    await until(() => tracked.reports.length)
    await open(latch)
    await Promise.all(calls)
    expect((await broadcast).outcomes).toMatchObject([{ thread: 'w#0', value: 7 }])
    await until(() => liveWorkers.size === 1)
    expect(codesReported()).toEqual(new Set(['WORKER_LOST']))
  })
})

test.each([0, 1])('a pool of %i to two outlives a recycling that finds no script', async (min) => {
  const options = { size: { min, max: 2 }, recycleAfter: 2, restart: false }
  const { bus, host, outage } = await poolInOutage(options)
  expect(await bus.request(e.a, 1)).toBe(1)
  await until(() => tracked.reports.length)
  expect([codesReported(), host.state]).toEqual([new Set(['WORKER_LOST']), 'idle'])
  await outage.end()
  await meeting(bus, 2)
})

test('a pool that a recycling has left under its min comes back to that on demand', async () => {
  const { bus, host, outage } = await poolInOutage({ size: { min: 2, max: 3 } })
  await host.recycle()
  expect([codesReported(), host.state]).toEqual([new Set(['WORKER_LOST']), 'idle'])
  await outage.end()
  await bus.request(e.a)
  expect(bus.metrics().threads).toHaveLength(2)
})

describe('the host still fails for good', () => {
  test('if its very first start does', async () => {
    const [bus, outage] = [newBus(), newOutage()]
    await outage.begin()
    const host = spawn(bus, script, { factory: outage.factory, size: { min: 0, max: 1 } })
    expect([await fate(bus.request(e.a)), host.state]).toEqual(['START_FAILED', 'failed'])
    takeReports()
  })

  test('if a thread that has crashed cannot be replaced', async () => {
    const options = { size: { min: 0, max: 1 }, restart: { limit: 2 } }
    const { bus, host } = await poolInOutage(options)
    expect(await fate(bus.request(e.c))).toBe('WORKER_LOST')
    await until(() => host.state === 'failed')
    takeReports()
  })
})
