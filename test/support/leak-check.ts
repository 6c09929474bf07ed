// After every test: no call, timer or worker may be left, and no report may have gone unread.
import { afterEach, expect, vi } from 'vitest'
import { takeReports, tracked, until } from './harness.ts'
import { liveWorkers } from './workers.ts'

const libraryTimers = new Set()
const { setTimeout: realSet, clearTimeout: realClear } = globalThis

globalThis.setTimeout = (run, ms, ...args) => {
  if (!/\bafter\b.*(dist\/|base\/timing)/.test(new Error().stack)) return realSet(run, ms, ...args)
  const timer = realSet(() => libraryTimers.delete(timer) && run(), ms)
  libraryTimers.add(timer)
  return timer
}
globalThis.clearTimeout = (timer) => {
  libraryTimers.delete(timer)
  realClear(timer)
}

afterEach(async () => {
  const buses = tracked.buses.splice(0)
  try {
    const ends = [...tracked.connections.splice(0), ...buses]
    await Promise.all(ends.map((it) => it.close({ timeout: 10_000 })))
    await until(() => tracked.unsettled.size === 0)
    expect(takeReports(), 'reports that the test did not take').toEqual([])
    expect(libraryTimers.size, 'timers left').toBe(0)
    expect(liveWorkers.size, 'workers left').toBe(0)
    for (const bus of buses) expect(bus.metrics().queued, 'events left').toBe(0)
  } finally {
    for (const leftovers of [tracked.unsettled, libraryTimers, liveWorkers]) leftovers.clear()
    vi.restoreAllMocks()
  }
})
