import type { FrameWriter, SealedFrame } from '../wire/index.js'
import { JobFlag, Status, ToWorker } from '../wire/records.js'
import type { Snapshot } from '../wire/index.js'
import { needsDetail, writeJob } from './job-record.js'
import { Queued, type Delivery } from './job.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import type { WorkerHost } from './worker-host.js'

const MOST_RIDERS = 2048
/** The most jobs of quick listeners that a pool's thread takes from the shared line at a time. */
export const SHARED_BATCH = 256

/**
 * Plain emits for cheap handlers that wait as one ready-made frame. Keeping objects for each of
 * them would cost the garbage collector several times what the rest of an emit costs. A rider
 * becomes an ordinary job only if it fails, turns out to be async, or is lost.
 */
export class Train extends Queued {
  /** The listeners of its riders, in runs, and the index of the rider after each run. */
  readonly #listeners: RemoteListener[] = []
  readonly #runEnds: number[] = []
  size = 0
  /** The job number of its first rider, on the thread that has it. */
  firstNumber = 0
  /** The events on board, and apart from them those that also wait in another of the host's lines. */
  events = 0
  spreadEvents = 0
  /** The id of the last event on board. */
  lastId = 0
  #lastTimestamp = 0
  readonly #host: WorkerHost
  /** Borrowed from its line, for as long as riders may board. */
  #writer: FrameWriter | undefined
  #frame: SealedFrame | undefined
  #finished = 0

  constructor(
    host: WorkerHost,
    readonly slot: Slot | undefined,
    writer: FrameWriter,
  ) {
    super()
    this.#host = host
    this.#writer = writer
    host.activity.enter()
    host.owner.activity.enter()
  }

  get isOpen(): boolean {
    return this.#writer?.isFull === false && this.size < (this.slot ? MOST_RIDERS : SHARED_BATCH)
  }

  get cost(): number {
    let cost = 0
    this.#eachRun(0, this.size, (listener, riders) => (cost += listener.cost * riders))
    return cost
  }

  board(call: Delivery, listener: RemoteListener, snapshot: Snapshot): void {
    const out = this.#writer!
    const listeners = this.#listeners
    const isSameRun = this.size > 0 && listeners[listeners.length - 1] === listener
    if (!isSameRun) listeners.push(listener)
    this.#runEnds[listeners.length - 1] = ++this.size
    const isSameEvent = call.id === this.lastId
    const isNextEvent = call.id === this.lastId + 1 && call.timestamp === this.#lastTimestamp
    this.lastId = call.id
    this.#lastTimestamp = call.timestamp
    if (isSameRun && isNextEvent && !needsDetail(call)) out.number(ToWorker.NextJob)
    else writeJob(out, call, listener, isSameEvent ? JobFlag.Same : 0, 0)
    if (!isSameEvent) out.value(snapshot)
  }

  /** Closes its doors, and gives its frame. */
  seal(): SealedFrame {
    this.#frame ??= this.#writer!.seal()
    this.#writer = undefined
    return this.#frame
  }

  /** The riders in a range have had their turn, each in this much time. */
  charge(from: number, to: number, msEach: number): void {
    this.#eachRun(from, to, (listener, riders) => listener.charge(msEach, riders))
  }

  /** Makes an ordinary job of a rider. */
  alight(rider: number): RemoteJob {
    const listener = this.#listeners[this.#runOf(rider)]!
    const job = this.#host.owner.adopt(listener, this.slot)
    this.finish(1)
    return job
  }

  /** This many riders have finished, or have become jobs. */
  finish(riders: number): void {
    if ((this.#finished += riders) < this.size) return
    this.#host.activity.leave()
    this.#host.owner.activity.leave()
  }

  fail(error: unknown): void {
    for (let rider = 0; rider < this.size; rider++) {
      const job = this.alight(rider)
      job.call.settle(job, Status.Failed, error)
    }
  }

  #runOf(rider: number): number {
    let [low, high] = [0, this.#runEnds.length - 1]
    while (low < high) {
      const middle = (low + high) >> 1
      if (this.#runEnds[middle]! > rider) high = middle
      else low = middle + 1
    }
    return low
  }

  #eachRun(from: number, to: number, visit: (it: RemoteListener, riders: number) => void): void {
    for (let run = this.#runOf(from); from < to; run++) {
      const end = Math.min(this.#runEnds[run]!, to)
      visit(this.#listeners[run]!, end - from)
      from = end
    }
  }
}
