import type { ListenerInfo, Role } from '../core/listener.js'
import type { Slot } from './slot.js'
import type { WorkerHost } from './worker-host.js'

/** What a listener that has never run is assumed to cost, so that its first job travels alone. */
export const UNKNOWN_COST_MS = 8
/** A listener counts as quick after this many runs at less than `QUICK_MS` each on average. */
const PROVING_RUNS = 1000
const QUICK_MS = 0.05
/** History is halved beyond either of these, so that the estimate follows a change of pace. */
const REMEMBERED_RUNS = 50_000
const REMEMBERED_MS = 250

/** One listener of a host. Each of the host's threads may have a copy of it. */
export class RemoteListener implements ListenerInfo {
  declare readonly order: number
  declare readonly role: Role
  declare readonly tag: string
  declare readonly version: number
  declare readonly name: string
  declare readonly priority: number
  declare readonly once: boolean
  declare readonly concurrency: number
  /** By slot index: the number that each thread knows it by. */
  readonly numbers: (number | undefined)[] = []
  /** The only slot that runs it, if there is one. */
  slot: Slot | undefined = undefined
  removed = false
  /** Set if it went with a lost thread: its waiting jobs then fail, where others would be skipped. */
  loss: unknown = undefined
  /** The expected milliseconds of a run's synchronous part. */
  cost = UNKNOWN_COST_MS
  isQuick = false
  /** A run has outlasted its turn, so what it costs in all is unknown. */
  hasWaited = false
  #runs = 0
  #spentMs = UNKNOWN_COST_MS

  /** An `initial` listener was added while its thread started, so every thread will have it. */
  constructor(
    readonly host: WorkerHost,
    info: ListenerInfo,
    readonly initial: boolean,
  ) {
    Object.assign(this, info)
  }

  isOn(slot: Slot): boolean {
    return this.numbers[slot.index] !== undefined
  }

  charge(ms: number): void {
    this.#runs++
    this.#spentMs += ms
    if (this.#runs > REMEMBERED_RUNS || this.#spentMs > REMEMBERED_MS) {
      this.#runs /= 2
      this.#spentMs /= 2
    }
    this.cost = this.#spentMs / this.#runs
    this.isQuick = this.#runs >= PROVING_RUNS && this.cost < QUICK_MS
  }
}
