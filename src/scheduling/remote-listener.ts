import type { BusError } from '../core/errors.js'
import type { ListenerInfo, Role } from '../core/listener.js'
import type { Slot } from '../threads/slot.js'
import { ToWorker } from '../wire/records.js'
import { Cost } from './cost.js'

/** One listener of a host. Each of the host's threads may have a copy of it. */
export class RemoteListener<Host = unknown> implements ListenerInfo {
  declare readonly order: number
  declare readonly role: Role
  declare readonly tag: string
  declare readonly version: number
  declare readonly name: string
  declare readonly priority: number
  declare readonly once: boolean
  declare readonly concurrency: number
  readonly cost = new Cost()
  /** The slots whose threads have it. */
  readonly slots = new Set<Slot>()
  /** The slots whose next threads should bring it, each with the error for its jobs if one does not. */
  readonly expected = new Map<Slot, BusError | undefined>()
  /** The only slot that runs it, if there is one. */
  slot: Slot | undefined = undefined
  removed = false

  /** An `initial` listener was added while its thread started, and so belongs to the whole host. */
  constructor(
    readonly host: Host,
    info: ListenerInfo,
    readonly initial: boolean,
  ) {
    Object.assign(this, info)
  }

  /** It stands for the listeners of a host that has yet to tell of them. */
  get isPlaceholder(): boolean {
    return !this.order
  }

  /** The thread in this slot has it, or the next one there is expected to. */
  isExpectedOn(slot: Slot): boolean {
    if (slot.isVacant) return this.initial
    return this.slots.has(slot) || (slot.isComing && this.expected.has(slot))
  }

  /** What a job fails with if its thread lacks this listener. One that was simply removed gives nothing. */
  lossOn(slot: Slot): BusError | undefined {
    const { expected } = this
    return this.removed ? [...expected.values()].find(Boolean) : expected.get(slot)
  }

  charge(msEach: number, runs: number): void {
    if (this.cost.add(msEach, runs)) for (const slot of this.slots) this.tellCare(slot)
  }

  tellCare({ thread }: Slot): void {
    thread?.link.tell(ToWorker.Care, this.order, this.cost.care)
  }
}
