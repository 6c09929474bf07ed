import { Role } from '../core/handlers/listener.js'
import { DEFAULT_PRIORITY } from '../base/priority.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import { bytesOf, type Copy } from '../wire/index.js'
import { JobFlag, ToWorker } from '../wire/records.js'
import type { Backlog } from './backlog.js'
import type { Adopt, Batch } from './batch.js'
import { RemoteJob, Stage, type Delivery } from './job.js'
import { bars, isQuick, type Holding, type Work } from './policy.js'
import type { Binding } from './remote-listener.js'

/** A held job takes so many places in a list: itself, or the binding, id, time and copy of a plain emit. */
const FIELDS = 4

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
  /** The thread has told of every job that it began, and will begin no more. */
  hasHalted = false
  /** Those whose callers have given up on them, each with the reason. */
  readonly cancelled = new Map<RemoteJob, unknown>()
  /** Those that have sent items. */
  readonly streams = new Set<RemoteJob>()
  /** The unfinished events of which it may get a further job. */
  readonly events = new Set<Delivery>()
  /** The parked and the pending ones, by their numbers. */
  readonly #aside = new Map<number, RemoteJob>()
  /** The others, from the number `#base` on. Most pass through here, where a `Map` would be slow. */
  #held: unknown[] = []
  #base = 1
  /** The place of the first that is left. */
  #head = 0
  /** How many are plain emits, and how many of those count as waiting. They are the last. */
  #emits = 0
  #farEmits = 0
  #barrier: RemoteJob | undefined
  #lastId = 0
  #lastTimestamp = NaN
  readonly #backlog: Backlog
  readonly #adopt: Adopt

  constructor(
    readonly thread: Thread,
    readonly slot: Slot,
    completed: number,
    backlog: Backlog,
    adopt: Adopt,
  ) {
    this.completed = completed
    this.#backlog = backlog
    this.#adopt = adopt
  }

  get isBarred(): boolean {
    return this.#barrier !== undefined
  }

  get hasWork(): boolean {
    return this.count > this.cancelled.size || this.owed().length > 0
  }

  /** Whether one of the app's calls from before its thread's planned end is unfinished. */
  get hasEarlyWork(): boolean {
    const isEarly = (it: unknown): boolean =>
      it instanceof RemoteJob && !it.done && !it.isLate && !it.call.isBookkeeping
    for (const job of this.#aside.values()) if (isEarly(job)) return true
    return this.#emits > 0 || this.#held.some(isEarly)
  }

  /** The jobs that are still to come here, of events of which it has had one. */
  owed(): RemoteJob[] {
    const jobs = [...this.events].flatMap(({ jobs }) => jobs as RemoteJob[])
    return jobs.filter((job) => job.slot === this.slot && !job.done && !job.thread)
  }

  /** Gives a function that says whether any of the jobs that have outlasted their turns is still wanted. */
  watchJobs(): () => boolean {
    const jobs = [...this.#aside.values()]
    return () => jobs.some(({ done }) => !done)
  }

  /** Writes a job into the thread's frame. `flags` say how its payload goes, among other things. */
  give(job: RemoteJob, binding: Binding, flags: number, mayMove: boolean): void {
    const { thread } = this
    const { out } = thread.link
    const { call, listener, priority } = job
    const { id, sender, depth } = call
    if (sender || depth || listener.role === Role.Observer || priority !== DEFAULT_PRIORITY)
      flags |= JobFlag.Detailed
    this.#writeHead(flags, binding, id, call.timestamp)
    if (flags & JobFlag.Detailed) {
      const ownCall = sender === thread ? call.senderNumber : 0
      out.push(call.source, sender?.address ?? 0, call.tag, depth, ownCall, priority)
    }
    if (flags & JobFlag.Items) out.push(call.ahead)
    job.heldBytes = job.bytes
    this.#hold(job, binding)
    if (bars(job)) this.#barrier = job
    call.copy.write(id, thread, flags, mayMove)
    this.#enter(job, binding, this.#held.push(job, 0, 0, 0) - FIELDS)
  }

  /** The same for the first emit of a batch. `isFar`: it goes on counting as waiting. */
  giveEmit(batch: Batch, binding: Binding, isFar: boolean): void {
    const { link } = this.thread
    const { order, timestamp, copy } = batch
    this.#writeHead(0, binding, order, timestamp)
    link.value(copy, false)
    this.#held.push(binding, order, timestamp, copy)
    this.#hold(batch, binding)
    this.#emits++
    if (isFar) this.#farEmits++
    else this.#backlog.uncountEmits(1)
  }

  /** The job with this number. A plain emit becomes one now. */
  find(number: number): RemoteJob {
    const held = this.#held
    const at = (number - this.#base) * FIELDS
    const entry = at < 0 ? undefined : held[at]
    if (entry instanceof RemoteJob) return entry
    if (!entry) return this.#aside.get(number)!
    const [, id, timestamp, copy] = held.slice(at, at + FIELDS) as [Binding, number, number, Copy]
    const job = this.#adopt((entry as Binding).listener, this.slot, id, timestamp, copy)
    held[at] = job
    job.heldBytes = job.bytes
    this.#enter(job, entry as Binding, at)
    this.#dropEmits(1)
    return job
  }

  /** So many jobs have succeeded. Gives those that are no plain emits, to be settled. */
  finishAll(first: number, count: number): RemoteJob[] {
    const jobs: RemoteJob[] = []
    const held = this.#held
    for (let number = first; number < first + count; number++) {
      const at = (number - this.#base) * FIELDS
      const entry = at < 0 ? undefined : (held[at] as Binding | RemoteJob | undefined)
      if (entry && !(entry instanceof RemoteJob)) {
        this.bytes -= bytesOf(held[at + 3] as Copy)
        entry.listener.runs++
        entry.load.given--
        this.#unhold(entry, at)
      } else jobs.push(this.find(number))
    }
    const emits = count - jobs.length
    this.count -= emits
    this.completed += emits
    this.#dropEmits(emits)
    for (const job of jobs) this.advance(job, Stage.Ended)
    this.#trim()
    return jobs
  }

  /** The thread has parked a job, begun it or ended it; if `isUnstarted`, without ever beginning it. */
  advance(job: RemoteJob, stage: Stage, isUnstarted?: boolean): void {
    const { listener, number, stage: from } = job
    const binding = job.binding!
    job.stage = stage
    if (from === Stage.Held) {
      if (job === this.#barrier) this.#barrier = undefined
      this.#unhold(binding, (number - this.#base) * FIELDS)
      this.#trim()
    }
    if (stage !== Stage.Ended) this.#aside.set(number, job)
    else if (from !== Stage.Held) this.#aside.delete(number)
    binding.load.isShut = stage === Stage.Parked && binding.load.running < listener.concurrency
    if (stage === Stage.Parked) return
    if (from === Stage.Pending) binding.load.running--
    else {
      this.bytes -= job.heldBytes
      this.#backlog.remove(job)
      if (!isUnstarted) listener.runs++
    }
    if (stage === Stage.Pending) {
      binding.load.running++
      listener.hasWaited = true
      return
    }
    if (job.done) this.cancelled.delete(job)
    if (this.streams.size) this.streams.delete(job)
    job.cancelTimer?.()
    binding.load.given--
    if (!job.call.isBookkeeping) this.completed++
    this.count--
  }

  /** The thread has said what a listener's runs cost. */
  setPace(binding: Binding, ms: number): void {
    this.ms += binding.held * (ms - binding.ms)
    binding.ms = binding.listener.ms = ms
  }

  /** The thread has ended. Puts back what can go to its replacement, and gives the jobs that are lost. */
  close(isReplaced: boolean): RemoteJob[] {
    const jobs = [...this.#aside.values()]
    for (let at = this.#head; at < this.#held.length; at += FIELDS)
      if (this.#held[at]) jobs.push(this.find(this.#base + at / FIELDS))
    this.#held = []
    this.count = this.jobs = 0
    for (const collection of [this.#aside, this.cancelled, this.streams, this.events])
      collection.clear()
    const isLost = (job: RemoteJob): boolean => {
      const hasBegun = job.stage === Stage.Pending || job.isUnderWay
      job.cancelTimer?.()
      job.stage = Stage.Ended
      if (!isReplaced || !this.hasHalted || hasBegun || job.done || !job.isRepeatable) return true
      job.thread = undefined
      job.stage = Stage.Queued
      // Only the replacement can keep the order.
      job.slot = this.slot
      this.#backlog.put(job)
      return false
    }
    return jobs.sort((a, b) => a.number - b.number).filter(isLost)
  }

  #writeHead(flags: number, { number }: Binding, id: number, timestamp: number): void {
    const { out } = this.thread.link
    if (id === this.#lastId + 1 && timestamp === this.#lastTimestamp)
      out.push(ToWorker.Job, flags | JobFlag.Follows, number)
    else out.push(ToWorker.Job, flags, number, id, timestamp)
    this.#lastId = id
    this.#lastTimestamp = timestamp
  }

  #enter(job: RemoteJob, binding: Binding, at: number): void {
    job.thread = this.thread
    job.binding = binding
    job.number = this.#base + at / FIELDS
    job.stage = Stage.Held
  }

  #hold(work: Work, binding: Binding): void {
    this.count++
    this.jobs++
    this.ms += binding.ms
    this.bytes += work.bytes
    this.lowestPriority = Math.min(this.lowestPriority, work.priority)
    this.isQuick &&= isQuick(binding.listener)
    binding.held++
    binding.load.given++
  }

  #unhold(binding: Binding, at: number): void {
    this.#held[at] = this.#held[at + 3] = undefined
    this.ms -= binding.ms
    binding.held--
    if (--this.jobs) return
    this.ms = 0
    this.lowestPriority = Infinity
    this.isQuick = true
  }

  #dropEmits(count: number): void {
    const nearer = this.#farEmits - (this.#emits -= count)
    if (nearer <= 0) return
    this.#farEmits -= nearer
    this.#backlog.uncountEmits(nearer)
  }

  /** Forgets the places of the jobs that have left, and stops counting the one that is next. */
  #trim(): void {
    const held = this.#held
    let head = this.#head
    while (head < held.length && !held[head]) head += FIELDS
    const next = held[head]
    if (next instanceof RemoteJob && next.listener.concurrency === Infinity)
      this.#backlog.uncount(next)
    if (head * 2 >= held.length) {
      this.#held = held.slice(head)
      this.#base += head / FIELDS
      head = 0
    }
    this.#head = head
  }
}
