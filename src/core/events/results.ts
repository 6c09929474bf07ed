import { discard, handOver } from '../../base/resources.js'

/** The result of one handler for one event: its reply or its error, and where and when it ran. */
export type Outcome<Reply = unknown> = {
  /** The handler's name. */
  handler: string
  /**
   * The thread that ran the handler, such as `'main'` or `'stats#0'`. If it never got a thread,
   * this is the host's name.
   */
  thread: string
  /** When the handler started, in epoch milliseconds. */
  startedAt: number
  /** How long the handler ran, or 0 if it did not finish. */
  durationMs: number
} & ({ ok: true; value: Reply } | { ok: false; error: unknown })

/**
 * The results of all the handlers for one event, as `dispatch` and `dispatchParallel` give them.
 */
export interface DispatchResult<Reply = unknown> {
  /** True if the event was not blocked and no handler failed. */
  ok: boolean
  /** True if middleware stopped the event, so that no handler ran. */
  blocked: boolean
  /** One outcome for each handler, in order of priority. */
  outcomes: Outcome<Reply>[]
  /** The replies of the handlers that succeeded, in order of priority. */
  values: Reply[]
  /** The errors of the handlers that failed, in order of priority. */
  errors: unknown[]
}

export function summarize(outcomes: Outcome[], blocked: boolean): DispatchResult {
  const values: unknown[] = []
  const errors: unknown[] = []
  for (const outcome of outcomes) {
    if (outcome.ok) values.push(outcome.value)
    else errors.push(outcome.error)
  }
  values.forEach(handOver)
  return { ok: !blocked && !errors.length, blocked, outcomes, values, errors }
}

export const enum Mode {
  Emit,
  Parallel,
  Serial,
  /** From here on, only the first handler runs. */
  Request,
  /** From here on, the caller is a `StreamCaller`. */
  Stream,
  /** A request to a service. Its handler may send items, since the caller cannot know a generator. */
  Method,
}

/** The two ends of the promise of an awaited call. */
export interface Caller {
  resolve(value: unknown): void
  reject(error: unknown): void
}

/** The reader of a stream. Its call is answered once it has read every item, or is cancelled. */
export interface StreamCaller extends Caller {
  push(item: unknown): void
  /** Set by whoever takes the call: passes on how many more items have been read. */
  onRead?: (count: number) => void
  /** Likewise: cancels the call. */
  onLeave?: (reason: unknown) => void
  /** Set by a method's caller: what leaving the loop waits for. */
  whenLeft?: () => unknown
}

/** Settles an awaited call. A request always has an outcome, if only `NO_HANDLER` or `BLOCKED`. */
export function answer(caller: Caller, mode: Mode, outcomes: Outcome[], blocked: boolean): void {
  if (mode < Mode.Request) return caller.resolve(summarize(outcomes, blocked))
  const outcome = outcomes.find(({ ok }) => !ok) ?? outcomes[0]!
  if (outcome.ok) handOver(outcome.value)
  // Of a broadcast's replies, one at most is used.
  for (const it of outcomes) if (it.ok && it !== outcome) discard(it.value)
  if (outcome.ok) caller.resolve(outcome.value)
  else caller.reject(outcome.error)
}
