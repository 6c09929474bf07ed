import { check, isObject, isThenable } from '../base/checks.js'
import { envelopeOf } from '../core/events/envelope.js'
import type { Call, CallServices } from './call.js'
import type { Middleware } from './types.js'

/** A bus's middleware, in the order added. */
export class MiddlewareChain {
  /** The array is replaced, never changed, so a call can iterate while middleware alters it. */
  #entries: readonly [Middleware][] = []
  readonly #report: CallServices['report']

  constructor(report: CallServices['report']) {
    this.#report = report
  }

  /** Gives its remover. */
  add(middleware: Middleware): () => void {
    const entry: [Middleware] = [middleware]
    this.#entries = [...this.#entries, entry]
    return () => (this.#entries = this.#entries.filter((it) => it !== entry))
  }

  passes(call: Call): boolean {
    const entries = this.#entries
    for (let at = 0; at < entries.length; at++) {
      const [middleware] = entries[at]!
      try {
        const verdict = middleware(envelopeOf(call, call.payload))
        if (verdict === false) return false
        if (isThenable(verdict)) this.#reportLateVerdict(call, verdict)
        if (!isObject(verdict) || !('payload' in verdict) || verdict.payload === call.payload)
          continue
        call.payload = verdict.payload
        call.copy.release(true)
      } catch (error) {
        this.#report(error, 'main', call.tag)
        return false
      }
    }
    return true
  }

  /** The event has passed by then. An async logger loses nothing by that, but an async filter must hear. */
  #reportLateVerdict({ tag }: Call, promise: PromiseLike<unknown>): void {
    const isLate = (verdict: unknown): boolean => verdict === false || 'payload' in Object(verdict)
    promise
      .then((verdict) => check(!isLate(verdict), 'middleware', 'synchronous', promise))
      .then(undefined, (error) => this.#report(error, 'main', tag))
  }
}
