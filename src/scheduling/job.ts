import type { Heading } from '../core/envelope.js'
import { Role, type ListenerInfo } from '../core/listener.js'
import { Queued } from '../core/priority-queue.js'
import { DEFAULT_PRIORITY } from '../core/priority.js'
import type { Outcome } from '../core/results.js'
import type { Cancel } from '../core/timing.js'
import type { CallOptions } from '../core/types.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import type { FrameWriter } from '../wire/index.js'
import { JobFlag, ToWorker, type Status } from '../wire/records.js'
import type { Payload } from './payload.js'
import type { Work } from './policy.js'
import type { RemoteListener } from './remote-listener.js'

/** What a `Job` record says of its event. */
export interface EventHeader extends Heading {
  /** The `JobFlag`s of its handlers' jobs. */
  readonly flags: number
  /** Finer than `timestamp`, if the bus is traced. */
  readonly sentAt: number
  /** How many sends led to this one, each made from inside a handler of the last. */
  readonly depth: number
  /** It has jobs besides the one that a batch holds. */
  readonly isShared?: boolean
  readonly options?: CallOptions | undefined
  /** The worker thread that sent it, if one did. */
  readonly sender?: Thread | undefined
}

/** The header of one plain emit after another. */
export interface PlainHeader extends EventHeader {
  readonly version: number
  flags: number
  id: number
  timestamp: number
  sentAt: number
}

/** What a job needs of the call that it is part of. */
export interface Delivery extends EventHeader {
  /** The sending thread's number for the call. */
  readonly senderNumber: number
  /** For a stream, how far its handler may run before its reader; else 0. */
  readonly ahead: number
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

/** One listener's share of one event. */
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
    super()
    this.call = call
    this.level = level
  }

  /** The name of its thread, for an outcome. */
  abstract get place(): string
  /** Runs it, or queues it to be run. */
  abstract begin(): void
  /** It is done: let go of whatever it holds. */
  abstract release(): void
  /** It was ended from outside: tell its handler, if that is running. */
  abstract abort(reason: unknown): void
  /** The reader of its stream has taken so many more items. */
  abstract onRead(count: number): void
}

/** Where a thread is with a job. */
export const enum Stage {
  /** No thread has it. */
  Queued,
  Held,
  /** Held, and set aside until its handler's `concurrency` has room. */
  Parked,
  Begun,
}

/** The jobs of one event in one host's queue, which counts events. */
export class EventShare {
  /** Those that count towards `maxQueued`. */
  waiting = 0
  /** Set once a full queue has pushed the event out. */
  dropError: unknown = undefined
  #isDropCounted = false

  drop(call: Delivery, jobs: readonly Job[]): void {
    if (!jobs.length) return
    call.drop(jobs, this.dropError, this.#isDropCounted)
    this.#isDropCounted = true
  }
}

/** A job for a listener on another thread. */
export abstract class RemoteJob extends Job implements Work {
  readonly listener: RemoteListener
  /** The slot that it is pinned to, if any thread will not do. */
  slot: Slot | undefined
  // Its host's queue sets these.
  arrival = 0
  share: EventShare | undefined = undefined
  // The `InFlight` of its thread sets these.
  thread: Thread | undefined = undefined
  number = 0
  stage = Stage.Queued
  heldMs = 0
  heldBytes = 0
  /** The thread will send a `Result`, so an `Ack` does not end it. */
  awaitsResult = false
  /** The thread has said `Begin`. */
  isUnderWay = false
  /** It counts towards its listener's limit on that thread. */
  isLimited = false
  /** The thread is through with it. A cancelled job is `done` before that. */
  hasEnded = false

  constructor(call: Delivery, level: number, listener: RemoteListener, slot: Slot | undefined) {
    super(call, level)
    this.listener = listener
    this.slot = slot
  }

  /** It holds an event's place while its host's listeners are not yet known. */
  get isPlaceholder(): boolean {
    return this.listener.isPlaceholder
  }

  abstract get isKillable(): boolean
  /** Starts the `killAfter` clock, if it is both cancelled and under way. */
  abstract startKillClock(): void

  get flags(): number {
    return this.listener.role === Role.Handler ? this.call.flags : 0
  }

  get jobs(): number {
    return 1
  }

  get ms(): number {
    return this.listener.cost.ms
  }

  get bytes(): number {
    return this.call.copy.bytes
  }

  get isPinned(): boolean {
    return this.slot !== undefined
  }

  get isQuick(): boolean {
    return this.listener.cost.isQuick
  }

  get isSlow(): boolean {
    return this.listener.cost.isSlow
  }

  get isRepeatable(): boolean {
    return !this.listener.once && this.call.copy.isRepeatable
  }

  /** It has outlasted its turn. */
  onPending(): void {
    this.awaitsResult = this.listener.cost.hasWaited = true
  }

  /**
   * Whether the payload may leave the page for good with this job. What the sender chose to move
   * goes with the first job on the last thread; the rest stays while a later job could need it.
   */
  isLastStop(slot: Slot): boolean {
    const { copy, jobs } = this.call
    if (!copy.isMoving) return copy.unsent === 1
    const isHere = (job: Partial<RemoteJob>): boolean =>
      !job.done && !job.thread && (job === this || job.slot === slot)
    return (jobs as Partial<RemoteJob>[]).filter(isHere).length === copy.unsent
  }
}

/** It has a sender or a cause, which a job's short form cannot tell. */
export function needsDetail(call: EventHeader): boolean {
  return call.sender !== undefined || call.depth > 0
}

/** Writes a `Job` record up to its payload. */
export function writeJob(
  out: FrameWriter,
  call: EventHeader,
  listener: RemoteListener,
  flags: number,
  ownCall = 0,
  priority = DEFAULT_PRIORITY,
  ahead = 0,
): void {
  const isDetailed =
    needsDetail(call) || listener.role === Role.Observer || priority !== DEFAULT_PRIORITY || ahead
  out.number(ToWorker.Job).number(isDetailed ? flags | JobFlag.Detailed : flags)
  out
    .number(listener.order)
    .number(call.id - out.lastId)
    .number(call.timestamp - out.lastTimestamp)
  out.lastId = call.id
  out.lastTimestamp = call.timestamp
  if (!isDetailed) return
  out.item(call.source).item(call.tag).number(call.depth)
  out.number(ownCall).number(priority).number(ahead)
}
