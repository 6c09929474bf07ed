import type { Heading } from '../core/envelope.js'
import type { ListenerInfo } from '../core/listener.js'
import type { Outcome } from '../core/results.js'
import type { Status } from '../wire/records.js'
import type { Parcel } from './parcel.js'
import type { Thread } from './thread.js'

/** What a job needs of the call that it is part of. */
export interface Delivery extends Heading {
  /** How many sends led to this one, each made from inside a handler of the last. */
  readonly depth: number
  /** The `JobFlag`s of its handlers' jobs. */
  readonly flags: number
  /** The worker thread that sent it, if one did, and that thread's number for the call. */
  readonly sender: Thread | undefined
  readonly relay: { readonly number: number } | undefined
  readonly parcel: Parcel
  readonly jobs: readonly Job[]
  /** Ends a job. Only the first end counts. */
  settle(job: Job, status: Status, value?: unknown, startedAt?: number, durationMs?: number): void
  /** Gives up the jobs that a full queue has pushed out. */
  drop(jobs: readonly Job[], error: unknown): void
  progress(job: Job, value: unknown): void
  stop(job: Job): void
}

/** Whatever can wait in a `JobList`. */
export class Queued {
  /** The list that it waits in, and its neighbours there. */
  list: JobList | undefined = undefined
  previous: Queued | undefined = undefined
  next: Queued | undefined = undefined
  /** Its place in its host's order of arrival. */
  arrival = 0
}

/** One listener's share of one event. */
export abstract class Job extends Queued {
  abstract readonly listener: ListenerInfo & { readonly removed: boolean }
  readonly call: Delivery
  /** 0 for the scope that the event was sent on, rising to the bus. Observers have -1. */
  readonly level: number
  begun = false
  done = false
  outcome: Outcome | undefined = undefined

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
}

/** A queue from which a job can leave at any position, so a cancelled one holds no memory. */
export class JobList<Member extends Queued = Queued> {
  first: Member | undefined = undefined
  size = 0
  #last: Queued | undefined = undefined

  push(job: Member): void {
    this.#link(job, this.#last, undefined)
  }

  unshift(job: Member): void {
    this.#link(job, undefined, this.first)
  }

  remove(job: Member): void {
    const { previous, next } = job
    if (previous) previous.next = next
    else this.first = next as Member | undefined
    if (next) next.previous = previous
    else this.#last = previous
    job.list = job.previous = job.next = undefined
    this.size--
  }

  #link(job: Member, previous: Queued | undefined, next: Queued | undefined): void {
    job.list = this
    job.previous = previous
    job.next = next
    if (previous) previous.next = job
    else this.first = job
    if (next) next.previous = job
    else this.#last = job
    this.size++
  }
}
