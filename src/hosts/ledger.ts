import { Role } from '../core/listener.js'
import { after, type Cancel } from '../core/timing.js'
import { Transfer } from '../core/transfer.js'
import type { FrameReader } from '../wire/frame-reader.js'
import { JobFlag, Status, ToWorker } from '../wire/protocol.js'
import { packThrown, unreadable } from '../wire/thrown.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Thread } from './thread.js'

/** Bounds a worker's memory when async handlers start faster than they finish. */
const MOST_IN_FLIGHT = 10_000

/** The jobs that one thread has been given and has not finished. */
export class Ledger {
  inFlight = 0
  /** The expected milliseconds of the jobs that have not had their turn. */
  load = 0
  readonly #thread: Thread
  /** Jobs that await their turn, in order, after job number `#acked`. A finished one leaves a gap. */
  #given: (RemoteJob | undefined)[] = []
  #acked = 0
  /** Async jobs that have had their turn, by number. */
  readonly #running = new Map<number, RemoteJob>()
  /** Jobs in flight, for each listener with a `concurrency`. */
  readonly #overlap = new Map<RemoteListener, number>()
  readonly #killTimers = new Map<RemoteJob, Cancel | undefined>()

  constructor(thread: Thread) {
    this.#thread = thread
  }

  /** The thread has had its turn at all that it was given. */
  get isFree(): boolean {
    return this.#given.length === 0
  }

  /** Handlers that await the bus may be waiting for the very jobs that the cap would hold back. */
  get hasRoom(): boolean {
    return this.inFlight < MOST_IN_FLIGHT || (this.isFree && this.#thread.calls.size > 0)
  }

  isSaturated(listener: RemoteListener): boolean {
    const { concurrency } = listener
    return concurrency !== Infinity && (this.#overlap.get(listener) ?? 0) >= concurrency
  }

  give(job: RemoteJob): void {
    const thread = this.#thread
    const { call, listener } = job
    const { parcel, sender, depth } = call
    let flags = (listener.role === Role.Handler ? call.flags : 0) | parcel.flagsFor(job, thread)
    // `killAfter` must know which job is running, and a careful start tells it.
    const isKillable = flags & JobFlag.Cancellable && thread.host.settings.killAfter !== undefined
    if (!listener.isQuick || isKillable) flags |= JobFlag.Careful
    if (sender || depth || listener.role === Role.Observer) flags |= JobFlag.Detailed

    const { out } = thread.link
    out.number(ToWorker.Job).number(flags).number(listener.numbers[thread.slot.index]!)
    out.number(call.id).number(call.timestamp)
    if (flags & JobFlag.Cancellable) out.number(Date.now())
    if (flags & JobFlag.Detailed) {
      out.primitive(call.source).primitive(call.tag).number(depth)
      out.number(sender === thread ? call.senderCall : 0)
    }
    parcel.write(job, thread, flags)

    job.thread = thread
    job.number = this.#acked + this.#given.push(job)
    job.awaitsResult = (flags & JobFlag.Reply) !== 0
    this.load += listener.cost
    this.#count(listener, 1)
  }

  find(number: number): RemoteJob {
    return (
      number > this.#acked ? this.#given[number - this.#acked - 1] : this.#running.get(number)
    )!
  }

  ack(number: number, elapsedMs: number): void {
    const waited = this.#given.length
    const count = number - this.#acked
    const msEach = elapsedMs / count
    // Settling runs users' code, so the books are put in order first.
    const jobs = this.#given.splice(0, count)
    this.#acked = number
    this.load *= (waited - count) / waited
    for (const listener of this.#finishedInTurn.splice(0)) listener.charge(msEach)
    for (const job of jobs) {
      job?.listener.charge(msEach)
      if (!job?.awaitsResult) continue
      job.listener.hasWaited = true
      this.#running.set(job.number, job)
    }
    for (const job of jobs) {
      if (!job || job.awaitsResult) continue
      this.#finish(job)
      job.call.settle(job, Status.Ok)
    }
  }

  /** The listeners of the gaps in `#given`, to be charged for their turn at the next `ack`. */
  readonly #finishedInTurn: RemoteListener[] = []

  readResult(reader: FrameReader): void {
    const job = this.find(reader.number())
    const { call, listener, number } = job
    let status: Status = reader.number()
    const isTimed = listener.role === Role.Handler && call.flags & JobFlag.Timed
    const startedAt = isTimed ? reader.number() : 0
    const durationMs = isTimed ? reader.number() : 0
    let value: unknown
    if (status === Status.Failed) value = this.#thread.host.owner.reviver.read(reader, call.tag)
    else {
      value = readMoving(reader)
      if (reader.unreadable) [status, value] = [Status.Failed, unreadable(call.tag, 'reply')]
    }
    if (number <= this.#acked) this.#running.delete(number)
    else {
      this.#given[number - this.#acked - 1] = undefined
      this.#finishedInTurn.push(listener)
    }
    this.#finish(job)
    call.settle(job, status, value, startedAt, durationMs)
  }

  /** Tells the thread that the caller has given up on a job, and starts the `killAfter` clock. */
  cancel(job: RemoteJob, reason: unknown): void {
    const { link, host } = this.#thread
    if (link.closed) return
    const packed = packThrown(reason, job.call.tag, host.owner.copier)
    link.out.number(ToWorker.Cancel).number(job.number).value(packed)
    link.flush()
    const { killAfter } = host.settings
    if (killAfter === undefined) return
    const arm = (wasRunning: boolean): void => {
      const check = (): void => {
        if (wasRunning) this.#thread.kill(job)
        else arm(this.#isRunning(job))
      }
      this.#killTimers.set(job, after(wasRunning ? killAfter : Math.max(killAfter, 10), check))
    }
    arm(this.#isRunning(job))
  }

  /** Hands over all that is unfinished, in the order given. */
  close(): RemoteJob[] {
    for (const cancel of this.#killTimers.values()) cancel?.()
    const jobs = [...this.#running.values(), ...this.#given].filter((job) => !!job)
    this.#given = []
    this.#running.clear()
    this.inFlight = 0
    return jobs
  }

  /** As opposed to waiting behind another job, which `killAfter` has no reason to end. */
  #isRunning(job: RemoteJob): boolean {
    return job.number <= this.#acked || this.#given.find(Boolean) === job
  }

  #finish(job: RemoteJob): void {
    if (this.#thread.link.closed) return
    this.#thread.slot.completed++
    this.#count(job.listener, -1)
    if (!job.done) return
    this.#killTimers.get(job)?.()
    this.#killTimers.delete(job)
  }

  #count(listener: RemoteListener, change: number): void {
    this.inFlight += change
    if (listener.concurrency === Infinity) return
    const count = (this.#overlap.get(listener) ?? 0) + change
    if (count) this.#overlap.set(listener, count)
    else this.#overlap.delete(listener)
  }
}

/** Reads a value, marked so that what was moved here is moved again if it is passed on. */
export function readMoving(reader: FrameReader): unknown {
  const value = reader.value()
  return reader.moved ? new Transfer(value, reader.moved) : value
}
