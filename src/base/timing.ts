export type Cancel = () => void

/** One function that cancels all of these. */
export function all(...cancels: (Cancel | undefined | false)[]): Cancel {
  return () => cancels.forEach((cancel) => cancel && cancel())
}

/** Longer delays overflow the platform's timer and fire at once. */
const LONGEST_DELAY_MS = 2 ** 31 - 1

/**
 * A timer for any delay; an undefined or infinite one never fires. One in the background does not
 * keep a process alive.
 */
export function after(
  ms: number | undefined,
  run: () => void,
  inBackground?: boolean,
): Cancel | undefined {
  if (ms === undefined || ms === Infinity) return undefined
  let cancelRest: Cancel | undefined
  const timer = setTimeout(
    ms > LONGEST_DELAY_MS
      ? () => (cancelRest = after(ms - LONGEST_DELAY_MS, run, inBackground))
      : run,
    Math.min(ms, LONGEST_DELAY_MS),
  )
  if (inBackground) (timer as { unref?(): void }).unref?.()
  return () => {
    clearTimeout(timer)
    cancelRest?.()
  }
}

/** Runs in a microtask. `queueMicrotask` leaves the engine, which costs several times as much. */
export function soon(run: () => void): void {
  void Promise.resolve().then(run)
}

/** Gives a function that schedules `run`, by default in a microtask, once however often it is called. */
export function coalesce(run: () => void, schedule = soon): () => void {
  let scheduled = false
  const fire = (): void => {
    scheduled = false
    run()
  }
  return () => {
    if (!scheduled) schedule(fire)
    scheduled = true
  }
}

/** How far rounding alone can set `Date.now()` and the fine clock apart. */
const CLOCK_SLACK_MS = 3

let clockOffset: number | undefined

/**
 * Epoch milliseconds with a fraction. It jumps when the system's clock is set, so a length of time
 * is the difference of two ticks of `performance.now()`.
 */
export function preciseNow(tick = performance.now()): number {
  const now = Date.now()
  // The fine clock stands still while the machine sleeps, and ignores corrections.
  const lag = now - tick - (clockOffset ??= performance.timeOrigin || 0)
  if (Math.abs(lag) > CLOCK_SLACK_MS) {
    // A thread that is suspended between its readings of the two also shows a lag.
    const laterTick = performance.now()
    if (lag < 0 || lag - (laterTick - tick) > CLOCK_SLACK_MS) clockOffset = now - laterTick
  }
  return clockOffset + tick
}

/** Only a trace is worth the finer clock's cost. */
export function sendingTime(isTraced: boolean): number {
  return isTraced ? preciseNow() : Date.now()
}
