import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import { JobFlag, Status } from '../wire/records.js'
import type { Batch } from './batch.js'
import { Stage, writeJob, type RemoteJob } from './job.js'
import { JobTable } from './job-table.js'
import type { Waiting } from './lane.js'
import { bars, type Holding, type Work } from './policy.js'
import type { RemoteListener } from './remote-listener.js'
import { tally } from './tally.js'

/** The jobs that one thread has been given and has not finished. */
export class InFlight implements Holding {
  /** All of them, and how many the threads in this slot have finished. */
  count = 0
  completed: number
  // Those that it holds; parked ones count in `bytes` alone.
  jobs = 0
  ms = 0
  bytes = 0
  lowestPriority = Infinity
  isQuick = true
  #hasHalted = false
  readonly #byNumber = new JobTable()
  readonly #batches: Batch[] = []
  /** Unfinished jobs, for each listener that has a limit. */
  readonly #overlap = new Map<RemoteListener, number>()
  readonly #onNear: (work: Waiting) => void
  #lastNumber = 0
  #barrier: RemoteJob | undefined
  #wanted: RemoteJob | undefined

  /** `onNear` is told of work that has begun, or is next. */
  constructor(
    readonly thread: Thread,
    readonly slot: Slot,
    completed: number,
    onNear: (work: Waiting) => void,
  ) {
    this.completed = completed
    this.#onNear = onNear
  }

  get isBarred(): boolean {
    return this.#barrier?.stage === Stage.Held
  }

  /** Some work that has neither finished nor been cancelled; the same for as long as that holds. */
  get wanted(): Waiting | undefined {
    if (!this.count) return undefined
    if (!this.#wanted || this.#wanted.done) this.#wanted = this.#byNumber.findUnfinished()
    return this.#wanted ?? this.#batches[0]
  }

  overlapOf(listener: RemoteListener): number {
    return this.#overlap.get(listener) ?? 0
  }

  /** Writes a job into the thread's frame. `flags` say how its payload goes, among other things. */
  give(job: RemoteJob, flags: number, mayMove: boolean): void {
    const { thread } = this
    const { call, listener } = job
    const { cost } = listener
    job.heldMs = job.ms
    job.heldBytes = job.bytes
    this.#hold(job, 1, job.heldMs)
    const ownCall = call.sender === thread ? call.senderNumber : 0
    const ahead = flags & JobFlag.Reply && call.ahead
    writeJob(thread.link.out, call, listener, flags, ownCall, job.priority, ahead)
    call.copy.write(call.id, thread, flags, mayMove)
    job.stage = Stage.Held
    job.awaitsResult = (flags & JobFlag.Reply) !== 0
    job.isLimited = cost.hasWaited || listener.concurrency !== Infinity
    if (job.isLimited) tally(this.#overlap, listener, 1)
    if (bars(job, cost.runs > 0)) this.#barrier = job
    this.#enter(job, this.#lastNumber)
  }

  giveBatch(batch: Batch): void {
    const { link } = this.thread
    const { jobs, begun } = batch
    batch.seal().send(link, [begun, jobs])
    batch.firstNumber = this.#lastNumber + 1 - begun
    this.#hold(batch, jobs - begun, (batch.ms * (jobs - begun)) / jobs)
    this.#batches.push(batch)
  }

  find(number: number): RemoteJob {
    let job = this.#byNumber.get(number)
    if (job) return job
    const batch = this.#batches.find(({ firstNumber, jobs }) => number < firstNumber + jobs)!
    job = batch.detach(number - batch.firstNumber)
    // Its batch goes on accounting for it until the `Ack`, and only a `Result` ends it.
    job.stage = Stage.Begun
    this.#enter(job, number)
    return job
  }

  acknowledge(first: number, count: number, elapsedMs: number): void {
    const msEach = elapsedMs / count
    const end = first + count
    const finished: RemoteJob[] = []
    for (let number = first; number < end;) {
      const batch = this.#batches[0]
      if (batch && number === batch.firstNumber + batch.begun) {
        number += this.#acknowledgeBatch(batch, end - number, msEach)
        continue
      }
      const job = this.#byNumber.get(number++)!
      job.listener.charge(msEach, 1)
      this.#unhold(job, Stage.Begun)
      if (job.hasEnded) this.#byNumber.delete(job)
      else if (job.awaitsResult) job.listener.cost.hasWaited = true
      else {
        this.finish(job)
        finished.push(job)
      }
    }
    const next = this.#byNumber.get(end)
    if (next?.stage === Stage.Held && !next.isLimited) this.#onNear(next)
    // Settling may run users' code, so it comes once the books are in order.
    for (const job of finished) job.call.settle(job, Status.Ok)
  }

  /** The thread has told of every job that it began, and will begin no more. */
  halt(): void {
    this.#hasHalted = true
  }

  park(job: RemoteJob): void {
    this.#unhold(job, Stage.Parked)
  }

  /** The thread is through with a job; if `isUnstarted`, without ever beginning it. */
  finish(job: RemoteJob, isUnstarted?: boolean): void {
    if (isUnstarted) this.#unhold(job, Stage.Begun)
    if (job === this.#wanted) this.#wanted = undefined
    job.hasEnded = true
    job.cancelTimer?.()
    this.completed++
    this.count--
    if (job.isLimited) tally(this.#overlap, job.listener, -1)
    // Otherwise its `Ack` is still to come.
    if (job.stage === Stage.Begun) this.#byNumber.delete(job)
  }

  /**
   * The thread has ended. Gives what can go to its replacement, and the jobs that are lost, each in
   * the order given.
   */
  close(isReplaced: boolean): [unstarted: Waiting[], lost: RemoteJob[]] {
    const mayRepeat = isReplaced && this.#hasHalted
    const unstarted: Waiting[] = []
    const lost: RemoteJob[] = []
    for (const job of this.#byNumber.takeAll()) {
      if (job.hasEnded) continue
      job.cancelTimer?.()
      const hasBegun = job.stage === Stage.Begun || job.isUnderWay
      if (!mayRepeat || hasBegun || job.done || !job.share || !job.isRepeatable) lost.push(job)
      else {
        job.thread = undefined
        job.stage = Stage.Queued
        job.call.copy.retain(true)
        unstarted.push(job)
      }
    }
    for (const batch of this.#batches.splice(0)) {
      this.#onNear(batch)
      if (mayRepeat && batch.rewind()) unstarted.push(batch)
      else
        for (const job of batch.dissolve()) lost.push(Object.assign(job, { thread: this.thread }))
    }
    this.count = this.jobs = 0
    return [unstarted.sort((a, b) => a.arrival - b.arrival), lost]
  }

  #enter(job: RemoteJob, number: number): void {
    job.thread = this.thread
    job.number = number
    this.#byNumber.add(job)
  }

  #acknowledgeBatch(batch: Batch, most: number, msEach: number): number {
    const count = Math.min(most, batch.jobs - batch.begun)
    const ended = batch.acknowledge(count, msEach)
    this.count -= ended
    this.completed += ended
    this.#release(count, (batch.ms * count) / batch.jobs)
    this.#onNear(batch)
    if (batch.begun === batch.jobs) this.bytes -= this.#batches.shift()!.bytes
    return count
  }

  #hold(work: Work, jobs: number, ms: number): void {
    this.#lastNumber += jobs
    this.count += jobs
    this.jobs += jobs
    this.ms += ms
    this.bytes += work.bytes
    this.lowestPriority = Math.min(this.lowestPriority, work.priority)
    this.isQuick &&= work.isQuick
  }

  #unhold(job: RemoteJob, stage: Stage): void {
    if (job.stage === Stage.Held) this.#release(1, job.heldMs)
    job.stage = stage
    if (stage !== Stage.Begun) return
    if (job === this.#barrier) this.#barrier = undefined
    this.bytes -= job.heldBytes
    this.#onNear(job)
  }

  #release(jobs: number, ms: number): void {
    this.ms -= ms
    if ((this.jobs -= jobs)) return
    this.ms = 0
    this.lowestPriority = Infinity
    this.isQuick = true
  }
}
