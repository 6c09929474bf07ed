import type { BusError } from '../base/errors.js'
import type { Group, ListenerInfo, Role } from '../core/handlers/listener.js'
import type { Slot } from '../threads/slot.js'
import { UNKNOWN_MS } from '../wire/records.js'

/** The unfinished jobs on one thread that count towards one `concurrency`. */
export interface Load {
  given: number
  /** Those that the thread has said to be in progress. */
  running: number
  /** The thread has parked one for runs that another bus or connection gave it. */
  isShut?: boolean
}

/** One thread's copy of a listener. */
export interface Binding {
  readonly listener: RemoteListener
  /** What the thread calls it. */
  readonly number: number
  readonly load: Load
  /** What its runs cost there, and how many of its jobs the thread holds. */
  ms: number
  held: number
}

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
  declare readonly group: Group
  /** The slots whose threads have it. */
  readonly slots = new Map<Slot, Binding>()
  /** The slots whose next threads should bring it, each with the error for its jobs if one does not. */
  readonly expected = new Map<Slot, BusError | undefined>()
  /** The only slot that runs it, if there is one. */
  slot: Slot | undefined = undefined
  removed = false
  /** How often it has begun on any thread, and what a thread last said of its cost. */
  runs = 0
  ms = UNKNOWN_MS
  /** A run has waited for something, so what it costs in all is unknown. */
  hasWaited = false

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
}
