import type { BusError } from '../core/errors.js'
import { ANY_TAG, Role, type ListenerInfo } from '../core/listener.js'
import { RemoteListener } from '../scheduling/remote-listener.js'
import type { Slot } from '../threads/slot.js'
import { ToWorker } from '../wire/records.js'

/** Merges what a host's threads each announce into one list of listeners. */
export class HostListeners<Host> {
  readonly #host: Host
  readonly #slots: readonly Slot[]
  readonly #onChange: (listener: RemoteListener<Host>) => void
  /** By tag. A spent `once` listener stays, so that a later thread does not revive it. */
  readonly #byTag = new Map<string, Set<RemoteListener<Host>>>()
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
    const count = (of: string): number => this.#byTag.get(of)?.size ?? 0
    return count(ANY_TAG) + (perHandler ? 1 : count(tag)) > 1
  }

  /** The thread in this slot has announced a listener. */
  add(slot: Slot, info: ListenerInfo): RemoteListener<Host> {
    const { isStarting, link } = slot.thread!
    const members = this.#byTag.get(info.tag) ?? new Set()
    this.#byTag.set(info.tag, members)
    let listener = [...members].find((it) => isTwin(it, info, slot, isStarting))
    if (!listener) {
      listener = new RemoteListener(this.#host, { ...info, order: ++this.#added }, isStarting)
      // A `next` or a `stream` is a promise to the code on one thread.
      if (info.role === Role.Watcher) listener.slot = slot
      members.add(listener)
      this.#onChange(listener)
    }
    listener.slots.add(slot)
    listener.expected.delete(slot)
    link.out.number(ToWorker.Alias).number(info.order).number(listener.order)
    if (listener.cost.runs) listener.tellCare(slot)
    if (listener.removed) link.tell(ToWorker.Forget, listener.order)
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
    for (const { slots, expected } of this.#all()) {
      if ((slots.delete(slot) || expected.has(slot)) && loss) expected.set(slot, loss)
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
    return [...this.#byTag.values()].flatMap((members) => [...members])
  }

  #isOrphan({ role, slot, slots }: RemoteListener): boolean {
    // A handler whose own thread has failed for good stays, so that its events fail aloud.
    if (role === Role.Handler && slot?.failure) return false
    return slot ? !slots.has(slot) : !slots.size
  }

  #retire(retired: RemoteListener, except?: Slot, isRemembered?: boolean, isLost?: boolean): void {
    const listener = retired as RemoteListener<Host>
    const members = this.#byTag.get(listener.tag)!
    listener.removed = true
    if (!isLost) listener.expected.clear()
    if (!isRemembered) members.delete(listener)
    if (!members.size) this.#byTag.delete(listener.tag)
    for (const slot of listener.slots)
      if (slot !== except) slot.thread?.link.tell(ToWorker.Forget, listener.order)
    this.#onChange(listener)
  }
}

/** Whether it is the same listener as announced by another thread: a look-alike that this one lacks. */
function isTwin(it: RemoteListener, info: ListenerInfo, slot: Slot, isStarting: boolean): boolean {
  // A nameless `once` added at run time is one job's wait for something, which no other can share.
  if (info.once && !isStarting && info.name === info.tag) return false
  if (it.slots.has(slot) || (it.removed && !isStarting)) return false
  if (it.role === Role.Watcher && it.slot !== slot) return false
  const traits = ['role', 'name', 'priority', 'version', 'once', 'concurrency'] as const
  return traits.every((trait) => it[trait] === info[trait])
}
