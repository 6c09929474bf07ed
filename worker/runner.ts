import { PriorityQueue, Queued } from '../src/core/priority-queue.js'
import { controllerOf } from '../src/core/run.js'
import { soon } from '../src/core/timing.js'
import { isTurnDue, onNextTurn } from '../src/core/turns.js'
import type { Link } from '../src/wire/index.js'
import { Care, JobFlag, ToBus } from '../src/wire/records.js'
import type { Job, Served } from './job.js'

/** After this long, the thread sends what it has finished and reads its messages before the next job. */
const SLICE_MS = 1
/** The clock costs as much as a quick handler's job, so it is read once in so many that nobody can cancel. */
const UNTIMED_JOBS = 16
/** Microtasks allowed to async handlers that never really wait, to end within their own turn. */
const SETTLING_HOPS = 12

/** A batch of plain emits, which is read when its turn comes. */
class Unread extends Queued {
  constructor(readonly read: () => Job[]) {
    super()
  }
}

/** Gives this thread's jobs their turns, by priority and in order, and decides when results leave. */
export class Runner {
  /** The job whose handler is on the call stack. */
  current: Job | undefined = undefined
  /** The bus was tracing when it sent the latest job to have run. */
  isTraced = false
  readonly #link: Link
  readonly #inbox = new PriorityQueue<Job | Unread>()
  /** Parked jobs for which their handler's `concurrency` now has room. */
  readonly #admitted = new PriorityQueue<Job>()
  /** The unfinished jobs that the bus may name: those that it can cancel, and the pending ones. */
  readonly #byNumber = new Map<number, Job>()
  /** Async jobs that have yet to get their microtasks, and how many of them have not finished. */
  readonly #unsettled: Job[] = []
  #unsettledCount = 0
  /** It is waiting for those microtasks, or for a turn of the event loop. */
  #isWaiting = false
  /** The run of jobs that the next `Ack` covers. */
  #firstUnacked = 0
  #unacked = 0
  #busySince = 0

  constructor(link: Link) {
    this.#link = link
  }

  /** A frame has come. Reading it counts towards what its jobs cost. */
  wake(): void {
    if (!this.#isWaiting) this.#busySince = performance.now()
  }

  add(job: Job): void {
    this.#inbox.add(job)
    if (job.flags & JobFlag.Cancellable) this.#byNumber.set(job.number, job)
  }

  addUnread(read: () => Job[]): void {
    this.#inbox.add(new Unread(read))
  }

  find(number: number): Job | undefined {
    return this.#byNumber.get(number)
  }

  /** Gives up a job unless it has begun, and says whether it had not. */
  withdraw(job: Job): boolean {
    const { queue } = job
    if (!queue) return false
    queue.remove(job)
    this.#byNumber.delete(job.number)
    job.giveUp()
    if (queue === this.#admitted) this.#leave(job.served!)
    return true
  }

  work(): void {
    if (this.#isWaiting) return
    for (let job; !this.#link.closed && (job = this.#admitted.first ?? this.#inbox.first);) {
      if (job instanceof Unread) {
        this.#inbox.remove(job)
        for (const each of job.read().reverse()) this.#inbox.add(each, true)
        continue
      }
      const { served } = job
      // While this thread was busy, a cancellation or more urgent work may have come.
      // The first job is old because it waited for the start, and nothing was ahead of it here.
      const isTrusted =
        !(job.flags & JobFlag.Cancellable) &&
        (job.number === 1 || (served?.care === Care.None && job.number % UNTIMED_JOBS))
      const isStale = !isTrusted && isTurnDue(SLICE_MS, job.timestamp)
      const isFull =
        job.queue === this.#inbox && served && served.running >= served.listener.concurrency
      const mayReport = isStale || served?.care || job.flags & JobFlag.Announced
      if (this.#unsettled.length && (mayReport || isFull)) break
      if (isStale) return this.#waitForTurn()
      if (isFull) this.#park(job, served)
      else this.#run(job)
    }
    if (this.#unsettled.length) this.#settle(SETTLING_HOPS)
    else this.#report()
  }

  onAsyncEnd(job: Job): void {
    const served = job.served!
    if (job.isPending || job.flags & JobFlag.Cancellable) this.#byNumber.delete(job.number)
    if (!job.isPending) this.#unsettledCount--
    // The next microtask may block the thread.
    if (served.care && this.#unsettledCount) this.#link.flush()
    else if (served.care) this.#report()
    else if (job.isPending) this.#link.wrote()
    this.#leave(served)
    if (!this.#admitted.first) return
    this.wake()
    this.work()
  }

  /** Tells the bus of every job that has begun, so that it can give the others to a new thread. */
  halt(): void {
    this.#acknowledge()
    if (this.current?.isFinished === false) this.current.announce()
    this.#link.out.number(ToBus.Halt)
  }

  end(reason: unknown): void {
    this.#acknowledge()
    for (const job of this.#byNumber.values())
      if (!this.withdraw(job)) controllerOf(job).abort(reason)
    for (let job; (job = this.#inbox.first);) {
      if (job instanceof Unread) this.#inbox.remove(job)
      else this.withdraw(job)
    }
  }

  #run(job: Job): void {
    const link = this.#link
    const { served, number, flags } = job
    const care = served?.care
    if (served && job.queue === this.#inbox) served.running++
    job.queue!.remove(job)
    if (number !== this.#firstUnacked + this.#unacked) this.#acknowledge()
    const isAnnounced = flags & JobFlag.Announced && served?.listener.removed === false
    if (isAnnounced) job.announce()
    if (isAnnounced || care === Care.Measure || (care && !link.out.isEmpty)) this.#report()
    this.current = job
    this.isTraced = (flags & JobFlag.Traced) !== 0
    job.run()
    this.current = undefined
    if (!this.#unacked++) this.#firstUnacked = number
    if (job.isAsync) {
      this.#unsettled.push(job)
      this.#unsettledCount++
    } else {
      if (flags & JobFlag.Cancellable) this.#byNumber.delete(number)
      if (served) this.#leave(served)
    }
    if (care === Care.Measure && !job.isAsync) this.#report()
    else if (link.out.isFull) link.flush()
  }

  #park(job: Job, served: Served): void {
    this.#inbox.remove(job)
    ;(served.parked ??= new PriorityQueue()).add(job)
    this.#link.out.number(ToBus.Parked).number(job.number)
  }

  /** A run has ended, so the first job that was parked behind it takes its place. */
  #leave(served: Served): void {
    const next = served.parked?.first
    if (!next) return void served.running--
    next.queue!.remove(next)
    this.#admitted.add(next)
  }

  #waitForTurn(): void {
    this.#report()
    this.#isWaiting = true
    onNextTurn(() => {
      this.#isWaiting = false
      this.wake()
      this.work()
    })
  }

  #settle(hops: number): void {
    this.#isWaiting = hops > 0 && this.#unsettledCount > 0
    if (this.#isWaiting) return soon(() => this.#settle(hops - 1))
    this.#markPending()
    this.work()
  }

  /** The async jobs that have not finished by now are really waiting for something. */
  #markPending(): void {
    for (const job of this.#unsettled.splice(0)) {
      if (job.isFinished) continue
      job.isPending = true
      this.#byNumber.set(job.number, job)
      if (!(job.flags & JobFlag.Reply)) this.#link.out.number(ToBus.Pending).number(job.number)
    }
    this.#unsettledCount = 0
  }

  #report(): void {
    const isDue = this.#unacked > 0
    this.#acknowledge()
    this.#link.flush()
    // A message costs more than a cheap job, and is no part of the next one.
    if (isDue) this.#busySince = performance.now()
  }

  #acknowledge(): void {
    if (!this.#unacked) return
    const now = performance.now()
    const { out } = this.#link
    if (this.#unsettled.length) this.#markPending()
    out.number(ToBus.Ack).number(this.#firstUnacked).number(this.#unacked)
    out.number(now - this.#busySince).number(Date.now())
    this.#unacked = 0
    this.#busySince = now
  }
}
