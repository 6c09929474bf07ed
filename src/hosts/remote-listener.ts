import type { ListenerInfo, Role } from '../core/listener.js'
import type { Slot } from './slot.js'
import type { WorkerHost } from './worker-host.js'

/** What a listener that has never run is assumed to cost, so that its first job travels alone. */
export const UNKNOWN_COST_MS = 8
const CHEAP_MS = 0.05
const PROVING_RUNS = 1000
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
  /** By slot index: whether the thread there has it, or had it when it was lost. */
  readonly presence: ('here' | 'lost' | undefined)[] = []
  /** The only slot that runs it, if there is one. */
  slot: Slot | undefined = undefined
  removed = false
  /** It was removed because the only threads that had it were lost. */
  isOrphaned = false
  /** The expected milliseconds of a run's synchronous part. */
  cost = UNKNOWN_COST_MS
  /** Its runs cost less than a message each. */
  isCheap = false
  /** It has been cheap for so long that finished work may wait while it runs. */
  isQuick = false
  /** A run has outlasted its turn, so what it costs in all is unknown. */
  hasWaited = false
  #runs = 0
  #spentMs = 0

  /** An `initial` listener was added while its thread started, and so belongs to the whole host. */
  constructor(
    readonly host: WorkerHost,
    info: ListenerInfo,
    readonly initial: boolean,
  ) {
    Object.assign(this, info)
  }

  /** Jobs that any thread could run may wait behind it on one. */
  get isSafeToShare(): boolean {
    return this.isQuick && !this.hasWaited
  }

  isOn(slot: Slot): boolean {
    return this.presence[slot.index] === 'here'
  }

  /** The thread in this slot has it, or its replacement is expected to. */
  isExpectedOn(slot: Slot): boolean {
    return this.isOn(slot) || (this.presence[slot.index] === 'lost' && slot.isComing)
  }

  /** What a job fails with if its thread lacks this listener. One that was simply removed gives nothing. */
  lossOn(slot: Slot): unknown {
    const isLost = this.isOrphaned || this.presence[slot.index] === 'lost'
    return isLost ? this.host.lastLoss : undefined
  }

  charge(msEach: number, runs: number): void {
    this.#runs += runs
    this.#spentMs += msEach * runs
    if (this.#runs > REMEMBERED_RUNS || (this.#spentMs > REMEMBERED_MS && this.#runs > 2)) {
      this.#runs /= 2
      this.#spentMs /= 2
    }
    // The assumed cost fades as real runs accumulate.
    this.cost = (this.#spentMs + UNKNOWN_COST_MS / this.#runs) / this.#runs
    this.isCheap = this.cost < CHEAP_MS
    this.isQuick = this.isCheap && this.#runs >= PROVING_RUNS
  }
}
