import { closedError } from '../base/errors.js'
import { after, coalesce, type Cancel } from '../base/timing.js'
import type { CallOptions } from '../core/events/types.js'
import { READER_GRACE_MS } from '../core/streams/stream-reader.js'
import { TALLY } from '../services/events.js'
import type { Call, Outgoing } from './outgoing.js'

/** Waits for a connection's calls to finish, before its planned end. */
export class Drain {
  readonly #calls: Outgoing
  /** The calls from before it began. */
  readonly #early: Call[]
  #cancelTimer: Cancel | undefined

  /** `isHandover`: calls that wait are for the next connection, and no stream is waited for to its end. */
  constructor(calls: Outgoing, isHandover: boolean, onDrained: () => void) {
    const isOwed = ({ tag, isSent }: Call): boolean => tag !== TALLY && (isSent || !isHandover)
    const owed = (): Call[] => [...calls.open.values()].filter(isOwed)
    // A microtask later, so that the last reply is delivered before the end.
    const review = coalesce(() => {
      for (const call of calls.open.values()) if (isOwed(call)) return
      if (calls.onEnd === review) onDrained()
    })
    const watchStreams = (): void => {
      const before = owed().map((call) => [call, call.read] as const)
      this.#cancelTimer = after(READER_GRACE_MS, () => {
        watchStreams()
        for (const [call, read] of before)
          if (call.isStream && (isHandover || (call.unread && call.read === read)))
            call.cancel(closedError(`The stream of "${call.tag}"`))
      })
    }
    this.#calls = calls
    this.#early = owed()
    watchStreams()
    calls.onEnd = review
    review()
  }

  /** Whether the unfinished calls may need a call through a handle. `isInCallback`: one is running here. */
  admits({ within }: CallOptions, isInCallback: boolean): boolean {
    return !!within || this.#early.some((call) => !call.end && (isInCallback || call.isStream))
  }

  stop(): void {
    this.#cancelTimer?.()
    this.#calls.onEnd = undefined
  }
}
