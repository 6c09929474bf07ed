/**
 * How a handler's run ended. `'blocked'` and `'unhandled'` mean that no handler ran for the event.
 */
export type SpanStatus = 'ok' | 'failed' | 'cancelled' | 'dropped' | 'blocked' | 'unhandled'

/** One run of one handler for one event. Timestamps are epoch milliseconds, with a fraction. */
export interface Span {
  /** The event's id, which all the spans of one event share. */
  id: number
  /** The id of the event whose handler sent this one, where that is known. */
  causeId: number | undefined
  tag: string
  /** The name of the thread that sent the event. */
  source: string
  /** The handler's name, or undefined if no handler ran. */
  handler: string | undefined
  /** The thread that ran the handler. If it never got a thread, this is the host's name. */
  thread: string | undefined
  /** When the event was sent. */
  sentAt: number
  /** When the run began. For a run that never started, this is when it was given up. */
  startedAt: number
  /** How long the run took, including the time that it spent awaiting. */
  durationMs: number
  status: SpanStatus
  /** What the handler threw, or why the run was cancelled. */
  error: unknown
}
