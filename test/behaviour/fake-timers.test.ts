import { hostInThread } from 'threadbus/testing'
import { createRegistry } from 'threadbus/worker'
import { expect, onTestFinished, test, vi } from 'vitest'
import { e, newBus, range } from '../support/harness.ts'
import { isWebKit } from '../support/workers.ts'

// These have only timers with which to give their event loop a turn.
const needsTimers = isWebKit || 'Deno' in globalThis

test.skipIf(needsTimers)('work goes on after a fake clock has jumped', async () => {
  const [bus, registry] = [newBus(), createRegistry()]
  registry.on(e.a, (n) => n + 1)
  registry.on(e.b, range)
  registry.on(e.c, (_, { checkpoint }) => checkpoint().then(() => 'past it'))
  await hostInThread(bus, registry).ready
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const afterJump = (pending) => {
    vi.advanceTimersByTime(1000)
    return pending
  }
  const items = []
  for await (const item of afterJump(bus.requestStream(e.b, 3))) items.push(item)
  expect(items).toEqual([0, 1, 2])
  expect(await afterJump(bus.request(e.a, 1))).toBe(2)
  expect(await afterJump(bus.request(e.c))).toBe('past it')
})

test('a run starts at the time that a fake clock is set to', async () => {
  const bus = newBus()
  bus.on(e.a, () => {})
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  for (const time of [Date.UTC(2001, 0), Date.UTC(2040, 0), Date.UTC(1999, 0)]) {
    vi.setSystemTime(time)
    const { outcomes } = await bus.dispatch(e.a)
    expect(outcomes[0].startedAt).toBe(time)
  }
})
