import { Role } from '../core/listener.js'
import { Transfer } from '../core/transfer.js'
import type { FrameReader } from '../wire/index.js'
import { JobFlag, Status, ToWorker } from '../wire/records.js'
import { writeJob } from './job-record.js'
import { KillTimers } from './kill-timers.js'
import type { Waiting } from './queue.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import { tally } from './tally.js'
import type { Thread } from './thread.js'
import { Train } from './train.js'

/** Bounds a worker's memory when a handler's async runs start faster than they finish. */
const MOST_OVERLAP = 10_000
const MOST_GIVEN = 50_000

/** The jobs that one thread has been given and has not finished. */
export class Ledger {
  inFlight = 0
  /** The expected milliseconds of the jobs that have not had their turn. */
  load = 0
  readonly #thread: Thread
  /** The jobs from number `#first` on, in order. A train stands once for each rider. */
  #given: Waiting[] = []
  #first = 1
  /** The last job that has had its turn, and the last that was given. */
  #acked = 0
  #last = 0
  /** The last job for which the thread could be killed. Whatever waited behind it would be lost too. */
  #lastKillable = 0
  /** Async jobs that have had their turn, by number. */
  readonly #running = new Map<number, RemoteJob>()
  /** Jobs in flight, for each listener that has a limit. */
  readonly #overlap = new Map<RemoteListener, number>()
  readonly killTimers: KillTimers

  constructor(thread: Thread) {
    this.#thread = thread
    this.killTimers = new KillTimers(thread)
  }

  /** The thread has had its turn at all that it was given. */
  get isFree(): boolean {
    return this.#last === this.#acked
  }

  get hasRoom(): boolean {
    return this.#last - this.#acked < MOST_GIVEN && this.#lastKillable <= this.#acked
  }

  /** A train's riders are not counted by listener, so it must wait for the whole thread. */
  get hasRoomForTrain(): boolean {
    return this.#running.size < MOST_GIVEN || this.#thread.calls.size > 0
  }

  isSaturated(listener: RemoteListener): boolean {
    if (!isLimited(listener)) return false
    // Handlers that await the bus may be waiting for the very jobs that our own cap would hold back.
    const isCapped = listener.concurrency === Infinity && !this.#thread.calls.size
    return (this.#overlap.get(listener) ?? 0) >= (isCapped ? MOST_OVERLAP : listener.concurrency)
  }

  give(job: RemoteJob): void {
    const thread = this.#thread
    const { call, listener } = job
    let flags = listener.role === Role.Handler ? call.flags : 0
    if (flags & JobFlag.Cancellable && thread.host.settings.killAfter !== undefined) {
      flags |= JobFlag.Killable
      this.#lastKillable = this.#last + 1
    }
    if (!listener.isCheap) flags |= JobFlag.Careful | JobFlag.Fenced
    else if (!listener.isQuick) flags |= JobFlag.Careful
    flags |= call.parcel.flagsFor(job, thread)
    const ownCall = call.sender === thread ? call.relay!.number : 0
    writeJob(thread.link.out, call, listener, flags, ownCall)
    call.parcel.write(job, thread, flags)

    job.thread = thread
    job.number = ++this.#last
    this.#given.push(job)
    job.awaitsResult = (flags & JobFlag.Reply) !== 0
    this.load += listener.cost
    this.inFlight++
    job.isCounted = isLimited(listener)
    if (job.isCounted) tally(this.#overlap, listener, 1)
  }

  giveTrain(train: Train): void {
    const { size } = train
    this.#thread.link.send(train.seal())
    train.firstNumber = this.#last + 1
    this.#last += size
    for (let rider = 0; rider < size; rider++) this.#given.push(train)
    this.load += train.cost
    this.inFlight += size
  }

  find(number: number): RemoteJob {
    const at = number - this.#first
    const found = number <= this.#acked ? this.#running.get(number)! : this.#given[at]!
    if (!(found instanceof Train)) return found
    const job = found.alight(number - found.firstNumber)
    job.thread = this.#thread
    job.number = number
    return (this.#given[at] = job)
  }

  ack(last: number, elapsedMs: number): void {
    const { slot } = this.#thread
    const count = last - this.#acked
    const msEach = elapsedMs / count
    this.load *= 1 - count / (this.#last - this.#acked)
    const jobs = this.#given
    const end = last + 1 - this.#first
    const finished: RemoteJob[] = []
    for (let at = end - count; at < end; at++) {
      const job = jobs[at]!
      if (job instanceof Train) {
        const from = at
        while (at + 1 < end && jobs[at + 1] === job) at++
        const riders = at + 1 - from
        const firstRider = this.#first + from - job.firstNumber
        job.charge(firstRider, firstRider + riders, msEach)
        job.finish(riders)
        this.inFlight -= riders
        slot.completed += riders
        continue
      }
      job.listener.charge(msEach, 1)
      if (job.hasEnded) continue
      if (job.awaitsResult) {
        job.listener.hasWaited = true
        this.#running.set(job.number, job)
      } else {
        this.#end(job)
        finished.push(job)
      }
    }
    this.#acked = last
    // Cutting the front off a long list at every `Ack` would move all the rest each time.
    if (end * 2 >= jobs.length) {
      jobs.splice(0, end)
      this.#first = last + 1
    }
    // Settling may run users' code, so it comes once the books are in order.
    for (const job of finished) job.call.settle(job, Status.Ok)
  }

  readResult(reader: FrameReader): void {
    const job = this.find(reader.number())
    const { call, listener, number } = job
    let status: Status = reader.number()
    const isTimed = listener.role === Role.Handler && call.flags & JobFlag.Timed
    const startedAt = isTimed ? reader.number() : 0
    const durationMs = isTimed ? reader.number() : 0
    let value: unknown
    if (status === Status.Failed)
      value = this.#thread.host.owner.copier.readThrown(reader, call.tag)
    else {
      value = readMoving(reader)
      const error = reader.unreadable
        ? reader.failure(call.tag, 'reply')
        : status === Status.Skipped && listener.lossOn(this.#thread.slot)
      if (error) [status, value] = [Status.Failed, error]
    }
    if (number <= this.#acked) this.#running.delete(number)
    this.#end(job)
    call.settle(job, status, value, startedAt, durationMs)
  }

  /** Tells the thread that the caller has given up on a job. */
  cancel(job: RemoteJob, reason: unknown): void {
    const { link, host } = this.#thread
    if (link.closed || job.hasEnded) return
    const packed = host.owner.copier.takeThrown(reason, job.call.tag)
    link.out.number(ToWorker.Cancel).number(job.number).value(packed)
    link.flush()
    this.killTimers.onCancel(job)
  }

  /** Hands over all that is unfinished, in the order given. */
  close(): RemoteJob[] {
    this.killTimers.stopAll()
    const length = this.#last - this.#acked
    const waiting = Array.from({ length }, (_, at) => this.find(this.#acked + 1 + at))
    const jobs = [...this.#running.values(), ...waiting.filter(({ hasEnded }) => !hasEnded)]
    this.#given = []
    this.#last = this.#acked
    this.#running.clear()
    this.inFlight = 0
    return jobs
  }

  #end(job: RemoteJob): void {
    job.hasEnded = true
    this.#thread.slot.completed++
    this.inFlight--
    if (job.isCounted) tally(this.#overlap, job.listener, -1)
    if (job.done) this.killTimers.stop(job)
  }
}

function isLimited({ concurrency, hasWaited }: RemoteListener): boolean {
  return hasWaited || concurrency !== Infinity
}

/** Reads a value, marked so that what was moved here is moved again if it is passed on. */
export function readMoving(reader: FrameReader): unknown {
  const value = reader.value()
  return reader.moved ? new Transfer(value, reader.moved) : value
}
