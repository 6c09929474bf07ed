import { checkFunction } from '../../base/checks.js'

/** The second argument of `onError`, which says where a failure came from. */
export interface ErrorOrigin {
  /** The event's full name, or undefined if the failure belongs to no event. */
  tag: string | undefined
  /** The handler's name, or undefined if the failure belongs to no handler. */
  handler: string | undefined
  thread: string
}

type OnError = (error: unknown, origin: ErrorOrigin) => void

/** Checks the option `onError`, and gives a function that calls it and never throws. */
export function reporterOf(onError: OnError = consoleReporter()): OnError {
  checkFunction('onError', onError)
  return (error, origin) => {
    try {
      onError(error, origin)
    } catch (failure) {
      console.error('threadbus: onError threw', failure, 'while reporting', error)
    }
  }
}

/** The default `onError`. One loss can fail a million events with one error, so repeats are skipped. */
function consoleReporter(): OnError {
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
