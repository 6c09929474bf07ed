// How the failure of a call is told: where it came from, and whether anybody need hear of it.
import { isError } from '../base/classes.js'
import { BusError } from '../base/errors.js'

/** The tag of the wrapper in which a handle's own `BusError` travels. */
const THROWN = 'threadbus.thrown'

const misuses = /* @__PURE__ */ new WeakSet<object>()
const extended = /* @__PURE__ */ new WeakSet<Error>()

/** `isMisuse`: this thread has closed it, and so could have known. */
export function closedHandle(isMisuse?: boolean): BusError {
  const cure = 'A callback ends with its call, unless it is passed as remote(callback).'
  const error = new BusError('CLOSED', `This handle or callback is closed. ${cure}`)
  if (isMisuse) misuses.add(error)
  return error
}

/** Whether a call failed because the thread that it was for, or this one, has ended. */
export function isGone(error: unknown): boolean {
  return error instanceof BusError && (error.code === 'CLOSED' || error.code === 'WORKER_LOST')
}

/** It is no fault if the far side has left, or if a result that nobody wants cannot be copied. */
export function isHarmless(error: unknown): boolean {
  if (!(error instanceof BusError) || error.tag === THROWN || misuses.has(error)) return false
  return isGone(error) || (typeof error.path === 'string' && error.path.startsWith('reply'))
}

/** What a callback or a handle throws must not pass for a failure of the way there. */
export function wrapThrown(error: unknown): unknown {
  return error instanceof BusError
    ? new BusError(error.code, error.message, { tag: THROWN, cause: error })
    : error
}

export function unwrapThrown(error: unknown): unknown {
  return error instanceof BusError && error.tag === THROWN ? error.cause : error
}

/**
 * In the next microtask, adds to an error's stack the frames that await a promise, on an engine that
 * knows those, and calls `then`. `resolve` is that promise's, and is never called.
 */
export function extendStack(error: unknown, resolve: () => void, then: () => void): void {
  const extend = (): Promise<never> => {
    try {
      // These belong to many calls.
      if (isError(error) && !isGone(error) && !extended.has(error)) {
        const frames = new Error().stack?.match(/\n +at async .*/g) ?? []
        if (typeof error.stack === 'string') error.stack += frames.join('')
        extended.add(error)
      }
    } catch {
      // The error is frozen, or `Error.prepareStackTrace` gives no text.
    }
    then()
    return new Promise(() => {})
  }
  // The engine follows this chain from `extend` to whoever awaits the promise.
  void Promise.resolve().then(extend).then(resolve)
}
