// What a bus and a thread say to each other. A comment starts with the record's fields, in order.
import type { CallOptions } from '../core/events/types.js'

/** The rare calls that Comlink carries. */
export interface Control {
  setup(): Promise<void>
  /** Shows that the thread is not blocked, and that no message has gone missing. */
  ping(): Promise<void>
  teardown(): Promise<void>
}

/** Records for a worker. Jobs are numbered from 1 by their position, on both sides. */
export const enum ToWorker {
  /** flags, listener, [id, time], [source, address, tag, depth, ownCall, priority], [ahead], [key], [payload] */
  Job,
  /** job, reason. The worker owes `Unstarted` if the job has not begun, and else aborts its signal. */
  Cancel,
  /** job. As `Cancel`, but a job that has begun is left alone. */
  Withdraw,
  /** job, count. The reader has taken so many more of the job's items. */
  Read,
  /** key. No more jobs will use this kept payload. */
  Release,
  /** listener. It was removed, or spent, on another thread of the host. */
  Forget,
  /** address. That thread has ended. */
  Gone,
  /** address, value. The thread's own address, and what `setup` is given. */
  Init,
  /** The bus has let go of an attached registry. */
  Bye,
  /** call, value */
  Progress,
  /** call, value */
  Item,
  /** call, blocked, count, then for each outcome: status, handler, thread, startedAt, durationMs, value */
  Answer,
  /** call, error. The bus did not accept the call. */
  Refuse,
}

/** Records for the bus. */
export const enum ToBus {
  /** job, count. So many jobs, from this one on, have succeeded, and nobody awaits them. */
  Done,
  /** job, status, startedAt or 0, [durationMs], value */
  Result,
  /** job, startedAt. It is about to begin. */
  Begin,
  /** job. It has begun, and waits for something, while later jobs go on. */
  Pending,
  /** job. It waits for its handler's `concurrency`, while later jobs go on. */
  Parked,
  /** job. It will never begin. */
  Unstarted,
  /** job. It is `Killable`, and is about to learn that it was cancelled. */
  Heard,
  /** job, value */
  Progress,
  /** job, value */
  Item,
  /** job. Its handler called `context.stop()`. */
  Stop,
  /** No more jobs will begin, and all that have begun have been told of. */
  Halt,
  /** listener, ms. Its runs now take about that long, up to their first real `await`. */
  Pace,
  /** 1 or 0. Whether the thread is to be kept from idling out. */
  Keep,
  /** Its transport is to end in order, so the bus is to finish this connection. */
  Retire,
  /** buffer. The memory through which it hears of cancellations and answers while it is blocked. */
  Share,
  /** bytes. Shared memory for an answer that is too large for that. */
  Room,
  /** `ListenerInfo` */
  Add,
  /** listener */
  Remove,
  /** error, tag. A failure outside any handler. */
  Report,
  /** `Farewell`, error */
  Bye,
  /** sentAt, flags, call, mode, depth, causeId, tag, version, `WireOptions`, payload or its clone error */
  Call,
  /** payload. An emit with no flags or options, and otherwise as the `Call` before it. */
  NextCall,
  /** call, reason */
  Abort,
  /** call, count. As `ToWorker.Read`. */
  Read,
  /** job or 0, index, opens, piece. Part of a large value, ahead of its record and alone in its frame. */
  Piece,
  /** The value whose pieces came last cannot be copied after all. */
  Scrap,
}

export const enum JobFlag {
  /** Somebody awaits the reply. */
  Reply = 1,
  /** Its `Result` is sent in any case, with its times. */
  Timed = 2,
  Progress = 4,
  Cancellable = 8,
  /** The thread is ended if the job runs on once it is cancelled. */
  Killable = 16,
  /** It has the fields that most jobs can do without. */
  Detailed = 32,
  /** The bus is tracing, and wants fine times for what the thread sends. */
  Traced = 64,
  /** Later jobs on this thread share the payload. */
  Keep = 128,
  /** The thread has the payload already. */
  Kept = 256,
  /** The bus must hear `Begin` before it begins. */
  Announced = 512,
  /** A method's call, which may turn out to be a stream. */
  Method = 1024,
  Stream = 2048,
  /** Its event has the time of the last job's, and the next id. */
  Follows = 4096,
  /** It may send items, and has an `ahead`. */
  Items = Method | Stream,
  /** The bus may name it before it has begun. */
  Nameable = Cancellable | Method,
  /** What every job of a traced bus has. */
  Tracing = Traced | Timed,
}

export const enum CallFlag {
  /** The worker has a record of the call, and is owed an `Answer` or a `Refuse`. */
  Answer = 1,
  Progress = 2,
  Signal = 4,
  /** The signal had aborted before the call. */
  Aborted = 8,
  /** The worker keeps the very payload for its own listeners, and is owed a `Release`. */
  Kept = 16,
  Uncloneable = 32,
  /** The worker has many calls open, so this one's answer may wait for theirs. */
  Crowded = 64,
  /** The worker is blocked until the answer is in its shared memory. The number of the job that asks follows the options. */
  Blocked = 128,
}

export const enum Status {
  Ok,
  Failed,
  /** The listener was removed before its turn. */
  Skipped,
  /** Succeeded on the calling thread, which kept the reply; the value is its index there. */
  Own,
  /** Failed with the reason of the calling worker's signal, which that worker has. */
  Aborted,
}

export const enum Farewell {
  Lost,
  Trapped,
}

export type WireOptions = Omit<CallOptions, 'signal' | 'onProgress' | 'transfer' | 'to'>

/** What both sides take a listener's runs to cost before the first. */
export const UNKNOWN_MS = 2
/** Runs that are shorter than this, a few round trips, are quick. */
export const QUICK_MS = 0.25
