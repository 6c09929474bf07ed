import { expect, test, vi } from 'vitest'
import { e, fate, newBus, range, start, takeReports } from '../support/harness.ts'

test.each(['close', 'drain'])('a handler can await %s', async (method) => {
  const bus = newBus()
  bus.on(e.a, async () => (await bus[method]()) ?? 'returned')
  expect((await bus.dispatch(e.a)).values).toEqual(['returned'])
})

test('a handler that closes without waiting lets the dispatch finish', async () => {
  const bus = newBus()
  bus.on(e.a, () => void bus.close())
  bus.on(e.a, async () => 'second')
  expect((await bus.dispatch(e.a)).values).toEqual([undefined, 'second'])
})

test('a handler that terminates fails those after it', async () => {
  const bus = newBus()
  bus.on(e.a, () => bus.terminate())
  bus.on(e.a, () => 'second')
  expect((await bus.dispatch(e.a)).outcomes).toMatchObject([
    { ok: true },
    { error: { code: 'CLOSED' } },
  ])
})

test('long runs of synchronous handlers and deferred events need no stack', async () => {
  const bus = newBus()
  for (const n of range(20_000)) {
    bus.on(e.a, () => n)
    bus.defer(e.b, n)
  }
  expect((await bus.dispatch(e.a)).values).toHaveLength(20_000)
  expect(await bus.collect()).toHaveLength(20_000)
})

test.each([
  [
    'sends twice',
    (bus) => bus.on(e.a, () => [1, 2].forEach(() => fate(bus.dispatch(e.b))) ?? bus.emit(e.a)),
  ],
  ['has two handlers', (bus) => [1, 2].forEach(() => bus.on(e.a, () => bus.emit(e.a)))],
  ['goes through await', (bus) => bus.on(e.a, async () => bus.emit(e.a, await Promise.resolve()))],
  ['is in middleware', (bus) => bus.use(() => bus.emit(e.b))],
])('an endless loop that %s ends in one error', async (_, loop) => {
  const bus = newBus()
  loop(bus)
  bus.emit(e.a)
  await bus.drain()
  expect(takeReports()).toMatchObject([
    { error: { message: expect.stringMatching(/endless loop/) } },
  ])
})

test('events left deferred at close are counted', async () => {
  const bus = newBus()
  bus.defer(e.a)
  await bus.close()
  expect(bus.metrics().events['t.a'].dropped).toBe(1)
})

test.each(['close', 'drain'])(
  'a handler can await %s while others wait at its gate',
  async (method) => {
    const bus = newBus()
    let release
    const first = new Promise((resolve) => (release = resolve))
    bus.on(e.a, (n) => (n === 1 ? bus[method]() : first), { concurrency: 1 })
    const calls = range(3).map((n) => fate(bus.request(e.a, n)))
    release('done')
    expect(await Promise.all(calls)).toEqual([
      'done',
      undefined,
      method === 'close' ? 'CLOSED' : 'done',
    ])
  },
)

test.each([
  ['close', 'BusError'],
  ['drain', 'TypeError'],
])('%s from a handler that a worker awaits ends in a %s, not a hang', async (method, name) => {
  const bus = newBus()
  bus.on(e.b, () => bus[method]())
  await start(bus, ({ registry, on, e }) =>
    on(e.a, () => registry.request(e.b).catch((it) => it.name)),
  )
  expect(await bus.request(e.a)).toBe(name)
})

test('nor does its drain wait for those that come to its gate later', async () => {
  const bus = newBus()
  bus.on(e.a, () => bus.drain(), { concurrency: 1 })
  expect(await Promise.all(range(3).map(() => bus.request(e.a)))).toHaveLength(3)
})

test('close waits for a handler that has drained and goes on', async () => {
  const bus = newBus()
  bus.on(e.a, async () => {
    await bus.drain()
    await new Promise((resolve) => setTimeout(resolve))
    order.push('handler')
  })
  const order = []
  bus.emit(e.a)
  await bus.close()
  expect(order).toEqual(['handler'])
})

test('a long batch of awaited calls is no endless loop, however long it takes', async () => {
  const bus = newBus()
  bus.on(e.a, async (n) => n)
  let last
  for (const n of range(60_000)) {
    if (n === 59_000) vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000)
    last = await bus.request(e.a, n)
  }
  expect(last).toBe(59_999)
})
