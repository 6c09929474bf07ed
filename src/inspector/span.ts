/** How a run ended. `'blocked'` and `'unhandled'` are for an event that no handler ran. */
export type SpanStatus = 'ok' | 'failed' | 'cancelled' | 'dropped' | 'blocked' | 'unhandled'

/** One handler's run for one event. Times are epoch milliseconds, finer than one. */
export interface Span {
  /** The event's id. */
  id: number
  /** The id of the event whose handler sent this one, where that is known. */
  causeId: number | undefined
  tag: string
  /** The sending thread. */
  source: string
  /** Undefined if no handler ran. */
  handler: string | undefined
  /** Where it ran; the host's name if it never got a thread. */
  thread: string | undefined
  sentAt: number
  /** For a run that never started, when it ended. */
  startedAt: number
  durationMs: number
  status: SpanStatus
  error: unknown
}
