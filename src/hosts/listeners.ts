import type { BusError } from '../base/errors.js'
import { ANY_TAG, Role, type ListenerInfo } from '../core/handlers/listener.js'
import { RemoteListener } from '../scheduling/remote-listener.js'
import type { Slot } from '../threads/slot.js'
import { ToWorker } from '../wire/records.js'

/** Merges what a host's threads each announce into one list of listeners. */
export class HostListeners<Host> {
  readonly #host: Host
  readonly #slots: readonly Slot[]
  readonly #onChange: (listener: RemoteListener<Host>) => void
  /** By what tells one from another. A spent `once` stays, so that a later thread does not revive it. */
  readonly #byIdentity = new Map<string, RemoteListener<Host>>()
  readonly #identities = new WeakMap<RemoteListener, string>()
  /** How many are not removed, by tag. */
  readonly #counts = new Map<string, number>()
  #added = 0

  /** `onChange` is told of a listener that has appeared, or is now marked removed. */
  constructor(host: Host, slots: readonly Slot[], onChange: (it: RemoteListener<Host>) => void) {
    this.#host = host
    this.#slots = slots
    this.#onChange = onChange
  }

  /** In the order in which they were first announced. */
  handlers(): RemoteListener<Host>[] {
    return this.#all()
      .filter(({ role, removed }) => role === Role.Handler && !removed)
      .sort((a, b) => a.order - b.order)
  }

  /** Whether one thread might run more than one job of an event. */
  hasSeveral(tag: string, perHandler: boolean): boolean {
    const count = (of: string): number => this.#counts.get(of) ?? 0
    return count(ANY_TAG) + (perHandler ? 1 : count(tag)) > 1
  }

  /** Tells each thread that has a receiver that the thread with this address has ended. */
  tellReceivers(address: number): void {
    const receivers = this.#all().filter(({ role }) => role === Role.Receiver)
    for (const slot of this.#slots)
      if (receivers.some((it) => it.slot === slot)) slot.thread?.link.tell(ToWorker.Gone, address)
  }

  find(identity: string): RemoteListener<Host> | undefined {
    return this.#byIdentity.get(identity)
  }

  /** The thread in this slot is the first to announce a listener. */
  add(identity: string, info: ListenerInfo, slot: Slot): RemoteListener<Host> {
    const { role, tag } = info
    const isInitial = slot.thread!.isStarting && role !== Role.Receiver
    const listener = new RemoteListener(this.#host, { ...info, order: ++this.#added }, isInitial)
    if (role === Role.Watcher || role === Role.Receiver) listener.slot = slot
    this.#byIdentity.set(identity, listener)
    this.#identities.set(listener, identity)
    this.#counts.set(tag, (this.#counts.get(tag) ?? 0) + 1)
    this.#onChange(listener)
    return listener
  }

  remove(slot: Slot, listener: RemoteListener): void {
    const { isStarting, isEnding } = slot.thread!
    // What one thread's `teardown` removes, the others and its replacement still have.
    if (isEnding) return
    listener.slots.delete(slot)
    // What the module registers is the host's; what one thread adds later is that thread's own.
    const isHostWide = listener.initial && !isStarting
    if (!listener.removed && (isHostWide || this.#isOrphan(listener))) this.#retire(listener)
  }

  /** A `once` listener has been given its one job, on the thread in this slot. */
  spend(listener: RemoteListener, slot: Slot): void {
    this.#retire(listener, slot, listener.initial)
  }

  /** A thread is starting, and should bring what the module registers. */
  onThreadStart(slot: Slot): void {
    for (const { initial, expected } of this.#all()) {
      if (initial && !slot.isRestarting) expected.set(slot, undefined)
    }
  }

  /** A lost thread's listeners stay until `sweep`, since its replacement may bring them. */
  onThreadEnd(slot: Slot, loss: BusError | undefined): void {
    for (const listener of this.#all()) {
      const { slots, expected, role } = listener
      if ((slots.delete(slot) || expected.has(slot)) && loss) expected.set(slot, loss)
      if (role === Role.Receiver && !slots.size) this.#retire(listener, undefined, false, true)
    }
  }

  /** Gives up the listeners that no thread has, or is about to have. */
  sweep(): void {
    if (this.#slots.some((slot) => slot.isComing)) return
    // A host with no thread keeps the places of what its next thread will register.
    const isAsleep = !this.#slots.some((slot) => slot.thread)
    for (const listener of this.#all()) {
      const isKept = isAsleep && listener.initial && listener.role !== Role.Watcher
      if (!listener.removed && !isKept && this.#isOrphan(listener))
        this.#retire(listener, undefined, false, true)
    }
  }

  clear(): void {
    for (const listener of this.#all()) if (!listener.removed) this.#retire(listener)
  }

  #all(): RemoteListener<Host>[] {
    return [...this.#byIdentity.values()]
  }

  #isOrphan({ role, slot, slots }: RemoteListener): boolean {
    // A handler whose own thread has failed for good stays, so that its events fail aloud.
    if (role === Role.Handler && slot?.failure) return false
    return slot ? !slots.has(slot) : !slots.size
  }

  #retire(retired: RemoteListener, except?: Slot, isRemembered?: boolean, isLost?: boolean): void {
    const listener = retired as RemoteListener<Host>
    const { tag } = listener
    const count = this.#counts.get(tag)! - 1
    listener.removed = true
    if (!isLost) listener.expected.clear()
    if (!isRemembered) this.#byIdentity.delete(this.#identities.get(listener)!)
    if (count) this.#counts.set(tag, count)
    else this.#counts.delete(tag)
    for (const [slot, { number }] of listener.slots)
      if (slot !== except) slot.thread?.link.tell(ToWorker.Forget, number)
    this.#onChange(listener)
  }
}
