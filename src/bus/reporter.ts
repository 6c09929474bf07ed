import type { ErrorOrigin } from '../threads/types.js'

/** The default `onError`. One loss can fail a million events with one error, so repeats are skipped. */
export function consoleReporter(): (error: unknown, origin: ErrorOrigin) => void {
  let lastLoss: unknown
  return (error, { tag, handler, thread }) => {
    if (error instanceof Error && error.name === 'BusError') {
      if (error === lastLoss) return
      lastLoss = error
    }
    const what = tag ? `"${tag}" failed${handler ? ` in ${handler}` : ''}` : 'an error occurred'
    console.error('threadbus: %s on %s:', what, thread, error)
  }
}
