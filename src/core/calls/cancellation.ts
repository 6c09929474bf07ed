import { onAbort } from '../../base/abort.js'
import { BusError } from '../../base/errors.js'
import { after, type Cancel } from '../../base/timing.js'
import type { SendOptions } from '../events/types.js'

export interface Cancellable {
  readonly tag: string
  readonly options: SendOptions | undefined
  /** Stops its timers, and forgets its signal and its `supersede` key. */
  disarm: Cancel | undefined
  /** `isChosen`: its sender has asked for this, as opposed to a timeout. */
  cancel(reason: unknown, isChosen: boolean): void
}

/** Calls in a row that have the same time and `timeout`. A timer costs more than a call. */
interface Deadline {
  readonly ms: number
  readonly setAt: number
  readonly calls: Set<Cancellable>
  readonly cancel: Cancel | undefined
}

/** Watches for what ends a call early: its signal, its timeout, or a call that supersedes it. */
export class Cancellation<Call extends Cancellable> {
  /** The unfinished call with each `supersede` key. */
  readonly #latest = new Map<SendOptions['supersede'], Call>()
  readonly #deadlines = new Set<Deadline>()
  #newest: Deadline | undefined

  /** The call that this one would supersede. */
  rivalOf({ options }: Call): Call | undefined {
    return this.#latest.get(options?.supersede)
  }

  arm(call: Call): void {
    const { signal, timeout, supersede } = call.options!
    if (signal?.aborted) return call.cancel(signal.reason, true)
    if (!signal && timeout === undefined && supersede === undefined) return
    const earlier = this.rivalOf(call)
    const stopWatchingSignal = onAbort(signal, (reason) => call.cancel(reason, true))
    const deadline = timeout === undefined ? undefined : this.#join(call, timeout)
    call.disarm = () => {
      stopWatchingSignal?.()
      if (deadline?.calls.delete(call) && !deadline.calls.size) this.#clear(deadline)
      if (this.rivalOf(call) === call) this.#latest.delete(supersede)
    }
    if (supersede !== undefined) this.#latest.set(supersede, call)
    if (!earlier) return
    const message = `"${earlier.tag}" was superseded by a later call with the key "${supersede}".`
    earlier.cancel(new BusError('SUPERSEDED', message, { tag: earlier.tag }), true)
  }

  /** The bus has ended. Only streams with unread items still have a deadline. */
  stop(): void {
    for (const deadline of this.#deadlines) this.#clear(deadline)
  }

  #join(call: Call, ms: number): Deadline {
    const now = Date.now()
    let deadline = this.#newest
    if (deadline?.setAt !== now || deadline.ms !== ms) {
      const expire = (): void => {
        this.#clear(made)
        for (const late of made.calls) {
          const { tag } = late
          late.cancel(new BusError('TIMEOUT', `"${tag}" timed out after ${ms} ms.`, { tag }), false)
        }
      }
      const made: Deadline = { ms, setAt: now, calls: new Set(), cancel: after(ms, expire) }
      this.#deadlines.add((this.#newest = deadline = made))
    }
    deadline.calls.add(call)
    return deadline
  }

  #clear(deadline: Deadline): void {
    deadline.cancel?.()
    this.#deadlines.delete(deadline)
    if (this.#newest === deadline) this.#newest = undefined
  }
}
