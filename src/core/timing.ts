export type Cancel = () => void

/** Longer delays overflow the platform's timer and fire at once. */
const LONGEST_DELAY_MS = 2 ** 31 - 1

/** A timer for any delay; an undefined or infinite one never fires. */
export function after(ms: number | undefined, run: () => void): Cancel | undefined {
  if (ms === undefined || ms === Infinity) return undefined
  let cancelRest: Cancel | undefined
  const timer = setTimeout(
    ms > LONGEST_DELAY_MS ? () => (cancelRest = after(ms - LONGEST_DELAY_MS, run)) : run,
    Math.min(ms, LONGEST_DELAY_MS),
  )
  return () => {
    clearTimeout(timer)
    cancelRest?.()
  }
}

/** Runs in a microtask. `queueMicrotask` leaves the engine, which costs several times as much. */
export function soon(run: () => void): void {
  void Promise.resolve().then(run)
}

/** Gives a function that schedules `run` in a microtask, once however often it is called. */
export function coalesce(run: () => void): () => void {
  let scheduled = false
  const fire = (): void => {
    scheduled = false
    run()
  }
  return () => {
    if (!scheduled) soon(fire)
    scheduled = true
  }
}
