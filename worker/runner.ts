import { PriorityQueue } from '../src/base/priority-queue.js'
import { controllerOf } from '../src/core/handlers/run.js'
import { coalesce, soon } from '../src/base/timing.js'
import { isTurnDue, onNextTurn } from '../src/transports/turns.js'
import type { Link } from '../src/wire/index.js'
import { JobFlag, QUICK_MS, ToBus } from '../src/wire/records.js'
import type { Job, Served } from './job.js'

/** After this long, the thread sends what it has finished and reads its messages before the next job. */
const SLICE_MS = 1
/** Microtasks allowed to async handlers that never really wait, to end within their own turn. */
const SETTLING_HOPS = 12
/** The fields of a `Done` record. Nobody waits for that, so by itself it is not worth a message. */
const DONE_FIELDS = 3

/** Gives this thread's jobs their turns, by priority and in order, and decides when results leave. */
export class Runner {
  /** The job whose handler is on the call stack. */
  current: Job | undefined = undefined
  /** The bus was tracing when it sent the latest job to have run. */
  isTraced = false
  /** When the bus sent the latest frame, so that all that it said before then has been read. */
  heardAt = 0
  readonly #link: Link
  readonly #inbox = new PriorityQueue<Job>()
  /** The unfinished jobs that the bus may name: those that it can cancel, and the parked and pending ones. */
  readonly #byNumber = new Map<number, Job>()
  /** Async jobs that have yet to get their microtasks, and how many of them have not finished. */
  #unsettled: Job[] = []
  #unsettledCount = 0
  /** It is waiting for those microtasks, or for a turn of the event loop. */
  #isWaiting = false
  /** The running jobs for which the thread may be killed. */
  #killable = 0
  /** When the clock was last read, and whose time has been passing since. */
  #now = 0
  #payer: Served | undefined = undefined
  /** The listeners whose new pace the bus is to hear of when this slice of work ends. */
  readonly #repaced = new Set<Served>()
  /** The frame that has the last `Done` record, and where that record ends. */
  #doneIn: unknown[] | undefined = undefined
  #doneEnd = 0
  #forfeited: Set<Job> | undefined
  /** Not at once, since the failure of the run that made room may yet end the thread. */
  readonly #workSoon = coalesce(() => this.work())

  constructor(link: Link) {
    this.#link = link
  }

  get isRunning(): boolean {
    return this.#byNumber.size > 0
  }

  /** The job whose code is running. Past an `await` that is known only if no other has begun. */
  get presumed(): Job | undefined {
    if (this.current) return this.current
    const jobs = new Set([...this.#unsettled, ...this.#byNumber.values()])
    const running = [...jobs].filter(
      (it) => it.isAsync && !it.isFinished && !it.controller?.signal.aborted,
    )
    return running.length === 1 ? running[0] : undefined
  }

  add(job: Job): void {
    this.#inbox.add(job)
    if (job.flags & JobFlag.Nameable) this.#byNumber.set(job.number, job)
  }

  find(number: number): Job | undefined {
    return this.#byNumber.get(number)
  }

  /** Gives up a job unless it has begun, and says whether it had not. */
  withdraw(job: Job): boolean {
    if (!job.queue) return false
    job.queue.remove(job)
    this.#byNumber.delete(job.number)
    job.giveUp()
    // It may have been next in line for a place that is free.
    job.limit?.wake()
    return true
  }

  cancel(job: Job, reason: unknown): void {
    if (this.withdraw(job)) return
    if (job.flags & JobFlag.Killable) {
      this.#link.out.push(ToBus.Heard, job.number)
      this.#link.flush()
    }
    controllerOf(job).abort(reason)
  }

  work(): void {
    if (this.#isWaiting) return
    const link = this.#link
    this.#readClock(0)
    for (let job; !link.closed && (job = this.#inbox.first);) {
      const { served, flags, limit } = job
      // While this thread was busy, a cancellation or more urgent work may have come.
      const isStale = isTurnDue(SLICE_MS, this.heardAt, this.#now)
      const isShut = limit?.isFull
      const isSlow = !!served && served.pace.ms >= QUICK_MS
      // Before it kills for one job, the bus must know that no other is what blocks the thread.
      const isAnnounced =
        flags & JobFlag.Announced || this.#killable || (isSlow && flags & JobFlag.Traced)
      const mayBlock = isAnnounced || !served?.pace.isTrusted
      if (this.#unsettled.length && (isStale || isShut || mayBlock)) break
      if (isStale) return this.#waitForTurn()
      this.#inbox.remove(job)
      if (isShut) {
        limit.waiting.add(job)
        this.#byNumber.set(job.number, job)
        link.out.push(ToBus.Parked, job.number)
        continue
      }
      if (isAnnounced && served?.listener.removed === false) job.announce()
      if (mayBlock ? isAnnounced || link.size > DONE_FIELDS : link.isFull) {
        link.flush()
        // Not the handler's time: it would seem slow, so be flushed for, and so stay slow.
        this.#now = Date.now()
      }
      // A trace may begin while slow work is held here.
      this.#run(job, isSlow || (flags & JobFlag.Timed) !== 0)
    }
    if (this.#unsettled.length) return this.#settle(SETTLING_HOPS)
    this.#endSlice()
  }

  /** `isPlain`: the job has written no record of its end. */
  onEnd(job: Job, isPlain: boolean): void {
    const { served, flags, number, isPending, limit } = job
    job.isFinished = true
    if (isPlain) this.#writeDone(number)
    if (isPending || limit || flags & JobFlag.Nameable) this.#byNumber.delete(number)
    if (flags & JobFlag.Killable) this.#killable--
    if (limit && !this.#forfeited?.has(job)) limit.leave()
    if (!isPending) return void (job.isAsync && this.#unsettledCount--)
    // The next microtask may block the thread.
    if (served!.pace.isTrusted) this.#link.wrote()
    else this.#link.flush()
  }

  /** A job that was parked goes back to its place among the others. */
  resume(job: Job): void {
    this.#inbox.add(job)
    this.#workSoon()
  }

  /** Frees the places of the runs that go on after the end, as the death of their thread would. */
  forfeit(): void {
    if (this.#forfeited) return
    this.#forfeited = new Set(this.#byNumber.values())
    for (const job of this.#forfeited) job.limit?.leave()
  }

  /** Tells the bus of every job that has begun, so that it can give the others to a new thread. */
  halt(): void {
    this.#markPending()
    if (this.current?.isFinished === false) this.current.announce()
    this.#link.out.push(ToBus.Halt)
  }

  end(reason: unknown): void {
    this.#markPending()
    for (const job of this.#byNumber.values())
      if (!this.withdraw(job)) controllerOf(job).abort(reason)
    while (this.#inbox.first) this.withdraw(this.#inbox.first)
  }

  #run(job: Job, isTimed: boolean): void {
    const { served, flags, limit } = job
    limit?.take(job)
    if (flags & JobFlag.Killable) this.#killable++
    this.isTraced = (flags & JobFlag.Traced) !== 0
    this.current = job
    job.run(isTimed)
    this.current = undefined
    if (job.isAsync && !job.isFinished) {
      this.#unsettled.push(job)
      this.#unsettledCount++
    }
    this.#payer = served
    this.#readClock(1)
  }

  /** The time since the last reading goes to the handler that ran last, for so many more runs. */
  #readClock(runs: number): void {
    const now = Date.now()
    const payer = this.#payer
    if (payer?.pace.add(Math.max(0, now - this.#now), runs)) this.#repaced.add(payer)
    this.#now = now
  }

  #endSlice(): void {
    for (const { listener, pace } of this.#repaced)
      this.#link.out.push(ToBus.Pace, listener.order, pace.ms)
    this.#repaced.clear()
    this.#payer = undefined
    this.#link.flush()
  }

  #writeDone(number: number): void {
    const out: unknown[] = this.#link.out
    const end = out.length
    const isLast = out === this.#doneIn && end === this.#doneEnd
    if (isLast && (out[end - 2] as number) + (out[end - 1] as number) === number)
      return void (out[end - 1] as number)++
    this.#doneIn = out
    this.#doneEnd = out.push(ToBus.Done, number, 1)
  }

  #waitForTurn(): void {
    this.#endSlice()
    this.#isWaiting = true
    onNextTurn(() => {
      this.#isWaiting = false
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
    for (const job of this.#unsettled) {
      if (job.isFinished) continue
      job.isPending = true
      this.#byNumber.set(job.number, job)
      this.#link.out.push(ToBus.Pending, job.number)
    }
    this.#unsettled = []
    this.#unsettledCount = 0
  }
}
