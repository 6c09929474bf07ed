import type { EventType } from '../core/events/events.js'
import { summarize, type Caller, type DispatchResult } from '../core/events/results.js'
import type { Payload } from '../scheduling/payload.js'

export interface StoredEvent {
  readonly event: EventType
  readonly payload: unknown
  /** What other threads get: the payload as it was when it was deferred. */
  readonly copy: Payload
}

/** Dispatches stored events one after another. `send` may refuse one by throwing. */
export function collect(
  events: readonly StoredEvent[],
  send: (stored: StoredEvent, caller: Caller) => void,
): Promise<DispatchResult[]> {
  return new Promise((resolve) => {
    const results: DispatchResult[] = []
    let isLooping = false
    let sent = 0
    // Callbacks, not `await`: between two events the bus must never look drained.
    const advance = (): void => {
      if (isLooping) return
      isLooping = true
      while (sent === results.length && sent < events.length) {
        const stored = events[sent++]!
        try {
          send(stored, caller)
        } catch (refusal) {
          stored.copy.release()
          caller.reject(refusal)
        }
      }
      isLooping = false
      if (results.length === events.length) resolve(results)
    }
    const caller: Caller = {
      resolve(result) {
        results.push(result as DispatchResult)
        advance()
      },
      // A refusal becomes that event's result, so that the events behind it are not lost.
      reject: (error) => caller.resolve({ ...summarize([], false), ok: false, errors: [error] }),
    }
    advance()
  })
}
