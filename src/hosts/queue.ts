import { JobList } from './job.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Thread } from './thread.js'
import type { WorkerHost } from './worker-host.js'

/** The jobs that wait for one slot, or for any slot of a host. */
export class Line {
  readonly main = new JobList<RemoteJob>()
  /** Jobs that a thread had to pass over, by listener, so that they hold up nobody else. */
  readonly parked = new Map<RemoteListener, JobList<RemoteJob>>()

  /** The earliest job that this thread may take, or must give up because its listener is gone. */
  nextFor(thread: Thread): RemoteJob | undefined {
    let job = this.main.first
    for (; job && !thread.mayTake(job); job = this.main.first) {
      const list = this.parked.get(job.listener) ?? new JobList()
      this.parked.set(job.listener, list)
      this.main.remove(job)
      list.push(job)
    }
    if (!this.parked.size) return job
    for (const [listener, { first }] of this.parked) {
      if (!first) this.parked.delete(listener)
      else if (thread.mayTake(first)) job = earlier(job, first)
    }
    return job
  }

  lists(): JobList<RemoteJob>[] {
    return [this.main, ...this.parked.values()]
  }
}

export function earlier(a: RemoteJob | undefined, b: RemoteJob | undefined): RemoteJob | undefined {
  return a && b ? (a.arrival < b.arrival ? a : b) : (a ?? b)
}

/** Everything that waits for a host, counted in events. */
export class Queue {
  readonly shared = new Line()
  readonly tickets = new JobList<RemoteJob>()
  /** How many tickets each sender has; the page is `undefined`. */
  readonly ticketsBySender = new Map<Thread | undefined, number>()
  events = 0
  readonly #host: WorkerHost
  #arrivals = 0
  #latest: RemoteJob | undefined

  constructor(host: WorkerHost) {
    this.#host = host
  }

  add(job: RemoteJob): void {
    const latest = this.#latest
    this.#latest = job
    job.arrival = ++this.#arrivals
    if (latest?.call === job.call) job.lead = latest.lead
    if (!job.lead.queuedMates++) this.events++
    if (!job.isTicket) return (job.slot?.line ?? this.shared).main.push(job)
    this.tickets.push(job)
    this.#countTicket(job, 1)
  }

  /** Puts back a job that its thread never started, ahead of all that came after it. */
  putBack(job: RemoteJob): void {
    if (!job.lead.queuedMates++) this.events++
    const line = job.slot!.line
    ;(line.parked.get(job.listener) ?? line.main).unshift(job)
  }

  remove(job: RemoteJob): void {
    if (job.list === this.tickets) this.#countTicket(job, -1)
    job.list!.remove(job)
    if (this.#latest === job) this.#latest = undefined
    if (--job.lead.queuedMates) return
    this.events--
    this.#host.owner.onRoom()
  }

  lists(): JobList<RemoteJob>[] {
    const lines = [this.shared, ...this.#host.slots.map(({ line }) => line)]
    return [this.tickets, ...lines.flatMap((line) => line.lists())]
  }

  oldest(): RemoteJob | undefined {
    return this.lists()
      .map(({ first }) => first)
      .reduce(earlier)
  }

  #countTicket({ call: { sender } }: RemoteJob, change: number): void {
    const count = (this.ticketsBySender.get(sender) ?? 0) + change
    if (count) this.ticketsBySender.set(sender, count)
    else this.ticketsBySender.delete(sender)
  }
}
