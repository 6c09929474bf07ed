import { preciseNow } from '../../base/timing.js'

const LONG_MS = 50
const BEAT_MS = 20

/** The epoch time of an earlier tick of `performance.now()`. */
const timeOf = (tick: number): number => preciseNow() - performance.now() + tick

/** Reports each time that the page was blocked for 50 ms or more. Gives the function that stops it. */
export function watchLongTasks(report: (startedAt: number, ms: number) => void): () => void {
  if (PerformanceObserver.supportedEntryTypes.includes('longtask')) {
    const observer = new PerformanceObserver((list) => {
      for (const { startTime, duration } of list.getEntries()) report(timeOf(startTime), duration)
    })
    observer.observe({ type: 'longtask' })
    return () => observer.disconnect()
  }
  // Elsewhere a late timer tells. A hidden page's timers are late on purpose.
  let last: number | undefined
  const forget = (): void => (last = undefined)
  const timer = setInterval(() => {
    const time = performance.now()
    const due = (last ?? time) + BEAT_MS
    if (time - due >= LONG_MS) report(timeOf(due), time - due)
    last = document.hidden ? undefined : time
  }, BEAT_MS)
  document.addEventListener('visibilitychange', forget)
  return () => {
    clearInterval(timer)
    document.removeEventListener('visibilitychange', forget)
  }
}
