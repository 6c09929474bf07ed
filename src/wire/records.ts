import type { SendOptions } from '../core/types.js'

/** The rare calls that Comlink carries. */
export interface Control {
  setup(): Promise<void>
  /** Shows that the thread is not blocked. */
  ping(): Promise<void>
  teardown(): Promise<void>
}

/** Records for a worker. Jobs are numbered from 1 by their position, on both sides. */
export const enum ToWorker {
  /** flags, listener, stamp, [sentAt], [source, tag, depth, ownCall], [key], [payload] */
  Job,
  /** payload. A `Job` with no flags, the listener and time of the one before it, and the next id. */
  NextJob,
  /** listener, alias. Later records call it by the alias, which is the same on all of a host's threads. */
  Alias,
  /** job, reason. The worker still owes the job's `Result`. */
  Cancel,
  /** Every cancellation made before the worker's `Pause` has now been sent. */
  Resume,
  /** key. No more jobs will use this kept payload. */
  Release,
  /** listener. It was removed, or spent, on another thread of the host. */
  Forget,
  /** call, value */
  Progress,
  /** call, blocked, count, then for each outcome: status, `OutcomeInfo`, value */
  Answer,
  /** call, error. The bus did not accept the call. */
  Refuse,
  /** value. What `setup` is given. */
  Init,
  /** The bus has let go of an attached registry. */
  Bye,
}

/** Records for the bus. */
export const enum ToBus {
  /** `ListenerInfo` */
  Add,
  /** listener */
  Remove,
  /** job, ms. Every job up to this one has had its turn, in that much time since the last `Ack`. */
  Ack,
  /** job. A `Killable` job is about to start. */
  Begin,
  /** job. It returned a promise, so its `Result` comes later. */
  Pending,
  /** job, status, [startedAt, durationMs], value. A synchronous success that nobody awaits has none. */
  Result,
  /** job, value */
  Progress,
  /** job. Its handler called `context.stop()`. */
  Stop,
  /** The next job has waited long enough to have been cancelled. The bus owes a `Resume`. */
  Pause,
  /** timestamp, flags, call, mode, depth, tag, version, `WireOptions`, payload or its clone error */
  Call,
  /** call, reason */
  Abort,
  /** error, tag. A failure outside any handler. */
  Report,
  /** `Farewell`, the last job that had its turn, error */
  Bye,
}

export const enum JobFlag {
  /** Somebody awaits the reply. */
  Reply = 1,
  Timed = 2,
  Progress = 4,
  Cancellable = 8,
  /** It may be slow, so whatever has finished must leave before it starts. */
  Careful = 16,
  /** It has the fields that most jobs can do without. */
  Detailed = 32,
  /** Later jobs on this thread share the payload. */
  Keep = 64,
  /** The thread has the payload already. */
  Kept = 128,
  /** The payload is that of the job before it. */
  Same = 256,
  /** Its cost must be told apart from its neighbours', so an `Ack` goes on either side of it. */
  Fenced = 512,
  /** `killAfter` applies, so the bus must know whether it has started. */
  Killable = 1024,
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
}

export const enum Status {
  Ok,
  Failed,
  /** The listener was removed, or the job cancelled, before its turn. */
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

export type OutcomeInfo = [handler: string, thread: string, startedAt: number, durationMs: number]
export type WireOptions = Pick<SendOptions, 'timeout' | 'supersede' | 'key' | 'broadcast'>
