import { Queued } from '../core/priority-queue.js'
import type { Slot } from '../threads/slot.js'
import { SealedFrame, type FrameWriter, type Snapshot } from '../wire/index.js'
import { JobFlag, ToWorker } from '../wire/records.js'
import { needsDetail, writeJob, type EventHeader, type RemoteJob } from './job.js'
import type { Key } from './key-order.js'
import { MOST_SHARED, NEAR_MS, type Work } from './policy.js'
import type { RemoteListener } from './remote-listener.js'

const MOST_JOBS = 2048

/** What is known of an emit that has no `Call`. A batch keeps the id and the time of a traced one only. */
export interface KnownEmit {
  readonly tag: string
  readonly version: number
  readonly id: number | undefined
  readonly sentAt: number | undefined
  /** It may have other jobs, so it is not unhandled if this one is skipped. */
  readonly isShared?: boolean
}

export interface BatchEvents {
  /** Makes a job, of an emit of its own. One that has yet to be written out has a snapshot. */
  adopt(
    listener: RemoteListener,
    slot: Slot | undefined,
    emit: KnownEmit,
    snapshot?: Snapshot,
  ): RemoteJob
  /** Each of its jobs has finished or has left. */
  onBatchEnd(batch: Batch): void
}

/**
 * Plain emits for cheap handlers that wait as one ready-made frame. Keeping objects for each of
 * them would cost the garbage collector several times what the rest of an emit costs. One becomes
 * a job object only if it fails, turns out to wait or is lost, or when it ends on a traced bus.
 */
export class Batch extends Queued implements Work {
  jobs = 0
  ms = 0
  bytes = 0
  isQuick = true
  readonly isRepeatable = true
  readonly isKillable = false
  readonly isSlow = false
  /** The key of each job that has one. */
  readonly keys: Key[] = []
  /** How many of its jobs have begun. */
  begun = 0
  // Its host's queue sets these. Spread events also wait in another of the host's lanes.
  arrival = 0
  events = 0
  spreadEvents = 0
  /** The number of its first job on the thread that has it. */
  firstNumber = 0
  /** The listeners of its jobs, in runs, and the index of the job after each run. */
  readonly listeners: RemoteListener[] = []
  readonly #runEnds: number[] = []
  /** The jobs from `begun` on that have left. */
  readonly #detached = new Set<number>()
  readonly #events: BatchEvents
  /** By index, for the jobs that are traced. */
  readonly #ids: number[] = []
  readonly #sentAts: number[] = []
  #lastFlags = 0
  #isShared = false
  /** Borrowed from its lane, for as long as jobs may be added. */
  #writer: FrameWriter | undefined
  #frame: SealedFrame | undefined

  constructor(
    public slot: Slot | undefined,
    writer: FrameWriter,
    events: BatchEvents,
  ) {
    super()
    this.#writer = writer
    this.#events = events
  }

  get isPinned(): boolean {
    return this.slot !== undefined
  }

  /** The id of its last event, for as long as jobs may be added. */
  get lastId(): number | undefined {
    return this.#writer?.lastId
  }

  get isOpen(): boolean {
    const most = this.slot ? MOST_JOBS : MOST_SHARED
    return this.#writer?.isFull === false && this.jobs < most && this.ms < NEAR_MS
  }

  add(call: EventHeader, listener: RemoteListener, snapshot: Snapshot): void {
    const out = this.#writer!
    const { listeners } = this
    const isSameRun = this.jobs > 0 && listeners[listeners.length - 1] === listener
    if (!isSameRun) {
      listeners.push(listener)
      this.isQuick &&= listener.cost.isQuick
    }
    const { flags } = call
    if (call.isShared) this.#isShared = true
    if (flags) {
      this.#ids[this.jobs] = call.id
      this.#sentAts[this.jobs] = call.sentAt
    }
    this.#runEnds[listeners.length - 1] = ++this.jobs
    this.ms += listener.cost.ms
    const isSameEvent = call.id === out.lastId
    const isNextEvent =
      call.id === out.lastId + 1 &&
      call.timestamp === out.lastTimestamp &&
      flags === this.#lastFlags
    this.#lastFlags = flags
    if (isSameRun && isNextEvent && !needsDetail(call)) {
      out.number(ToWorker.NextJob)
      out.lastId = call.id
    } else writeJob(out, call, listener, isSameEvent ? flags | JobFlag.Same : flags)
    if (isSameEvent) return
    out.value(snapshot, false)
    this.bytes += snapshot.bytes
  }

  /** Takes no more jobs, and gives its frame. */
  seal(): SealedFrame {
    this.#frame ??= new SealedFrame(this.#writer!)
    this.#writer = undefined
    return this.#frame
  }

  /** So many more of its jobs have had their turn, each in this much time. Gives how many that ends. */
  acknowledge(count: number, msEach: number): number {
    const end = this.begun + count
    for (let run = this.#runOf(this.begun); this.begun < end; run++) {
      const runEnd = Math.min(this.#runEnds[run]!, end)
      this.listeners[run]!.charge(msEach, runEnd - this.begun)
      this.begun = runEnd
    }
    let ended = count
    for (const index of this.#detached) if (index < end && this.#detached.delete(index)) ended--
    if (end === this.jobs) this.#end()
    return ended
  }

  /** Makes a job object of one of its jobs. */
  detach(index: number): RemoteJob {
    this.#detached.add(index)
    const listener = this.listeners[this.#runOf(index)]!
    const { tag, version } = listener
    const emit: KnownEmit = {
      tag,
      version,
      id: this.#ids[index],
      sentAt: this.#sentAts[index],
      isShared: this.#isShared,
    }
    return this.#events.adopt(listener, this.slot, emit)
  }

  /** Its thread has halted. Says whether any job is left to begin on another. */
  rewind(): boolean {
    this.begun += this.#detached.size
    this.#detached.clear()
    return this.begun < this.jobs
  }

  /** Ends it, and gives job objects for all that it had not finished. */
  dissolve(): RemoteJob[] {
    const jobs: RemoteJob[] = []
    for (let index = this.begun; index < this.jobs; index++) {
      if (!this.#detached.has(index)) jobs.push(this.detach(index))
    }
    this.#end()
    return jobs
  }

  #end(): void {
    this.#frame!.release()
    this.#events.onBatchEnd(this)
  }

  #runOf(index: number): number {
    let low = 0
    for (let high = this.#runEnds.length - 1; low < high;) {
      const middle = (low + high) >> 1
      if (this.#runEnds[middle]! > index) high = middle
      else low = middle + 1
    }
    return low
  }
}
