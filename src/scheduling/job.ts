import type { Heading } from '../core/events/envelope.js'
import { Role, type ListenerInfo } from '../core/handlers/listener.js'
import { Queued } from '../base/priority-queue.js'
import type { Outcome } from '../core/events/results.js'
import type { Cancel } from '../base/timing.js'
import type { CallOptions } from '../core/events/types.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import { bytesOf } from '../wire/index.js'
import type { Status } from '../wire/records.js'
import type { Payload } from './payload.js'
import type { Work } from './policy.js'
import type { Binding, RemoteListener } from './remote-listener.js'

/** What a job needs of the call that it is part of. */
export interface Delivery extends Heading {
  /** The `JobFlag`s of its handlers' jobs. */
  readonly flags: number
  /** How many sends led to this one, each made from inside a handler of the last. */
  readonly depth: number
  /** The id of the event whose handler made it, or 0. */
  readonly causeId: number
  /** `waiter` is the worker thread that made it, or that awaits the page's handler which did. */
  readonly origin: { readonly waiter: Thread | undefined }
  readonly options: CallOptions | undefined
  /** The worker thread that sent it, if one did, and that thread's number for it. */
  readonly sender: Thread | undefined
  readonly senderNumber: number
  /** The thread whose start or end has caused it, if one has. */
  readonly hookOf: Thread | undefined
  /** For a stream, how far its handler may run before its reader; else 0. */
  readonly ahead: number
  /** It is a stream whose handler waits for its reader. */
  readonly isSuspended: boolean
  /** Another handler on another thread would get it, if the present one turned out to be gone. */
  readonly mayFallBack: boolean
  /** It tells a thread's receiver who has its handles. A full queue neither refuses nor drops it. */
  readonly isBookkeeping: boolean
  readonly copy: Payload
  readonly jobs: readonly Job[]
  /** A job's handler is about to be called. */
  onBegin(job: Job, startedAt: number): void
  /** Ends a job. Only the first end counts. */
  settle(job: Job, status: Status, value?: unknown, startedAt?: number, durationMs?: number): void
  /** Ends a job from outside, and tells its handler. */
  fail(job: Job, reason: unknown): void
  /** Gives up jobs that a full queue has pushed out. `isCounted`: others of the event went before. */
  drop(jobs: readonly Job[], error: unknown, isCounted?: boolean): void
  progress(job: Job, value: unknown): void
  /** Passes on an item of a stream, and gives the bytes of its copy. */
  item(job: Job, value: unknown): number
  stop(job: Job): void
}

/** One listener's share of one event. It ranks by its event's id, however late it joins a queue. */
export abstract class Job extends Queued {
  abstract readonly listener: ListenerInfo & { readonly removed: boolean }
  readonly call: Delivery
  /** 0 for the scope that the event was sent on, rising to the bus. Observers have -1. */
  readonly level: number
  // Its call sets these: its turn has come, it has ended, and how.
  isDue = false
  done = false
  outcome: Outcome | undefined = undefined
  /** Its one timer: for `runTimeout` until it is done, and from then on for `killAfter`. */
  cancelTimer: Cancel | undefined = undefined

  constructor(call: Delivery, level: number) {
    super(call.id)
    this.call = call
    this.level = level
  }

  /** The name of its thread, for an outcome. */
  abstract get place(): string
  /** Runs it, or queues it to be run. `waiter` is the worker thread that awaits it, if one does. */
  abstract begin(waiter: Thread | undefined): void
  /** It is done: let go of whatever it holds. */
  abstract release(): void
  /** It was ended from outside: tell its handler, if that is running. */
  abstract abort(reason: unknown): void
  /** The reader of its stream has taken so many more items. */
  abstract onRead(count: number): void
}

/** Where a thread is with a job, as far as it has said. */
export const enum Stage {
  /** No thread has it. */
  Queued,
  Held,
  /** Set aside on its thread, until its handler's `concurrency` has room. */
  Parked,
  /** It has begun, and waits for something. */
  Pending,
  /** The thread is through with it. A cancelled job is `done` before that. */
  Ended,
}

/** The jobs of one event in one host's backlog, which counts events. */
export class EventShare extends Queued {
  /** Those that count towards `maxQueued`. */
  waiting = 0
  /** Set once a full queue has pushed the event out. */
  dropError: unknown = undefined
  #isDropCounted = false

  constructor(readonly call: Delivery) {
    super(call.id)
  }

  drop(jobs: readonly Job[]): void {
    if (!jobs.length) return
    this.call.drop(jobs, this.dropError, this.#isDropCounted)
    this.#isDropCounted = true
  }
}

/** A job for a listener on another thread. */
export abstract class RemoteJob extends Job implements Work {
  readonly listener: RemoteListener
  /** The slot that it is pinned to, if any thread will not do. */
  slot: Slot | undefined
  // Its host's backlog sets these.
  share: EventShare | undefined = undefined
  isCounted = false
  /** Its place among the unstarted jobs of its key. */
  keyRank: Queued | undefined = undefined
  // The `InFlight` of its thread sets these.
  thread: Thread | undefined = undefined
  binding: Binding | undefined = undefined
  number = 0
  stage = Stage.Queued
  heldBytes = 0
  /** The thread has said `Begin`. */
  isUnderWay = false
  /** It was admitted to a thread that was on its way out. */
  isLate = false

  constructor(call: Delivery, level: number, listener: RemoteListener, slot: Slot | undefined) {
    super(call, level)
    this.listener = listener
    this.slot = slot
  }

  abstract get isKillable(): boolean

  get flags(): number {
    return this.listener.role >= Role.Handler ? this.call.flags : 0
  }

  get bytes(): number {
    return bytesOf(this.call.copy.copy)
  }

  get isPinned(): boolean {
    return this.slot !== undefined
  }

  get isRepeatable(): boolean {
    return !this.listener.once && this.call.copy.isRepeatable
  }

  /** Its event has a job for the same listener on a thread that has started. */
  get hasRunningTwin(): boolean {
    return this.call.jobs.some(
      (job) =>
        job.listener === this.listener && (job as RemoteJob).slot?.thread?.isStarting === false,
    )
  }

  /** Whether another unfinished job of its event needs a copy, and passes the test. */
  hasRival(test: (job: RemoteJob) => boolean = () => true): boolean {
    const { jobs } = this.call
    // From the last, which is the last to end.
    for (let at = jobs.length; at--;) {
      const job = jobs[at]
      if (job instanceof RemoteJob && job !== this && !job.done && test(job)) return true
    }
    return false
  }
}
