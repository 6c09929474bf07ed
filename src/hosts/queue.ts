import { FrameWriter } from '../wire/index.js'
import type { Snapshot } from '../wire/index.js'
import { JobList, type Delivery } from './job.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import { tally } from './tally.js'
import type { Thread } from './thread.js'
import { Train } from './train.js'
import type { WorkerHost } from './worker-host.js'

export type Waiting = RemoteJob | Train

/** The jobs that wait for one slot, or for any slot of a host. */
export class Line {
  readonly main = new JobList<Waiting>()
  /** Jobs that a thread had to pass over, by listener, so that they hold up nobody else. */
  readonly parked = new Map<RemoteListener, JobList<Waiting>>()
  /** Its newest train, and the writer that each of its trains borrows in turn. */
  train: Train | undefined
  writer: FrameWriter | undefined
  /** Events in its trains that wait in another line too. */
  spreadEvents = 0

  /** The earliest job that this thread may take, or must give up because its listener is gone. */
  nextFor(thread: Thread): Waiting | undefined {
    let job = this.main.first
    for (; job && !(job instanceof Train) && !thread.mayTake(job); job = this.main.first) {
      const list = this.parked.get(job.listener) ?? new JobList()
      this.parked.set(job.listener, list)
      this.main.remove(job)
      list.push(job)
    }
    if (!this.parked.size) return job
    for (const [listener, { first }] of this.parked) {
      if (!first) this.parked.delete(listener)
      else if (thread.mayTake(first as RemoteJob)) job = earlier(job, first)
    }
    return job
  }

  lists(): JobList<Waiting>[] {
    return [this.main, ...this.parked.values()]
  }
}

export function earlier(a: Waiting | undefined, b: Waiting | undefined): Waiting | undefined {
  return a && b ? (a.arrival < b.arrival ? a : b) : (a ?? b)
}

/** Everything that waits for a host, counted in events. */
export class Queue {
  readonly shared = new Line()
  readonly tickets = new JobList<Waiting>()
  /** How many tickets each sender has; the page is `undefined`. */
  readonly ticketsBySender = new Map<Thread | undefined, number>()
  readonly #host: WorkerHost
  #events = 0
  /** An event that rides in several lines waits until the slowest of them has taken it. */
  #mostSpread = 0
  #arrivals = 0
  /** The arrival of the newest job for any slot, and of the newest for one slot. */
  #newestShared = 0
  #newestPinned = 0
  #latest: RemoteJob | undefined

  constructor(host: WorkerHost) {
    this.#host = host
  }

  get events(): number {
    return this.#events + this.#mostSpread
  }

  add(job: RemoteJob): void {
    const latest = this.#latest
    this.#latest = job
    job.arrival = this.#arrive(job.slot)
    if (latest?.call === job.call) job.lead = latest.lead
    if (!job.lead.queuedMates++) this.#events++
    if (!job.isTicket) return this.#lineOf(job).main.push(job)
    this.tickets.push(job)
    tally(this.ticketsBySender, job.call.sender, 1)
  }

  /** Writes a job into its line's train. Says whether that took a new train. */
  board(
    call: Delivery,
    listener: RemoteListener,
    slot: Slot | undefined,
    snapshot: Snapshot,
    isSpread: boolean,
  ): boolean {
    const line = slot?.line ?? this.shared
    let { train } = line
    const isNewEvent = train?.lastId !== call.id
    // A rider starts where its train does, so nothing that its thread might take may be in between.
    const mayJoin =
      train !== undefined &&
      (!isNewEvent ||
        (train.isOpen &&
          !train.next &&
          train.arrival > (slot ? this.#newestShared : this.#newestPinned)))
    const arrival = this.#arrive(slot)
    if (!mayJoin) {
      train?.seal()
      train = line.train = new Train(this.#host, slot, (line.writer ??= new FrameWriter()))
      train.arrival = arrival
      line.main.push(train)
    }
    train!.board(call, listener, snapshot)
    if (isNewEvent && isSpread) {
      train!.spreadEvents++
      this.#mostSpread = Math.max(this.#mostSpread, ++line.spreadEvents)
    } else if (isNewEvent) {
      train!.events++
      this.#events++
    }
    return !mayJoin
  }

  /** Puts back what its thread never started, ahead of all that came after it. */
  putBack(job: RemoteJob): void {
    const { line } = job.slot!
    if (!job.lead.queuedMates++) this.#events++
    ;(line.parked.get(job.listener) ?? line.main).unshift(job)
  }

  remove(job: Waiting): void {
    if (job.list === this.tickets) tally(this.ticketsBySender, (job as RemoteJob).call.sender, -1)
    job.list!.remove(job)
    if (job instanceof Train) {
      const line = this.#lineOf(job)
      job.seal()
      if (line.train === job) line.train = undefined
      line.spreadEvents -= job.spreadEvents
      this.#events -= job.events
      this.#mostSpread = Math.max(...this.#host.slots.map((slot) => slot.line.spreadEvents))
    } else {
      if (this.#latest === job) this.#latest = undefined
      if (--job.lead.queuedMates) return
      this.#events--
    }
    this.#host.owner.capacity.check()
  }

  lists(): JobList<Waiting>[] {
    const lines = [this.shared, ...this.#host.slots.map(({ line }) => line)]
    return [this.tickets, ...lines.flatMap((line) => line.lists())]
  }

  oldest(): Waiting | undefined {
    return this.lists()
      .map(({ first }) => first)
      .reduce(earlier)
  }

  #lineOf({ slot }: Waiting): Line {
    return slot?.line ?? this.shared
  }

  #arrive(slot: Slot | undefined): number {
    const arrival = ++this.#arrivals
    if (slot) this.#newestPinned = arrival
    else this.#newestShared = arrival
    return arrival
  }
}
