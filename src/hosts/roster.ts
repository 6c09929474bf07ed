import { ANY_TAG, Role, type ListenerInfo } from '../core/listener.js'
import { ToWorker } from '../wire/records.js'
import { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import type { Thread } from './thread.js'
import type { WorkerHost } from './worker-host.js'

/** Merges what a host's threads each announce into one list of listeners. */
export class Roster {
  readonly #host: WorkerHost
  /** By tag. A spent `once` listener stays, so that a later thread does not revive it. */
  readonly #byTag = new Map<string, Set<RemoteListener>>()
  #added = 0

  constructor(host: WorkerHost) {
    this.#host = host
  }

  /** In the order in which they were first announced. */
  all(): RemoteListener[] {
    const listeners = [...this.#byTag.values()].flatMap((members) => [...members])
    return listeners.filter(({ removed }) => !removed).sort((a, b) => a.order - b.order)
  }

  /** Whether one thread might run more than one job of an event. */
  hasSeveral(tag: string): boolean {
    const observers = this.#byTag.get(ANY_TAG)?.size ?? 0
    const listeners = this.#byTag.get(tag)?.size ?? 0
    return observers + (this.#host.settings.perHandler ? 1 : listeners) > 1
  }

  add(thread: Thread, info: ListenerInfo): void {
    const { slot, isStarting } = thread
    const members = this.#byTag.get(info.tag) ?? new Set()
    this.#byTag.set(info.tag, members)
    let listener = findTwin(members, info, slot, isStarting)
    if (!listener) {
      listener = new RemoteListener(this.#host, { ...info, order: ++this.#added }, isStarting)
      // A `next` or a `stream` is a promise to the code on one thread.
      if (info.role === Role.Watcher) listener.slot = slot
      members.add(listener)
      this.#host.owner.onListenerChange(listener)
    }
    listener.presence[slot.index] = 'here'
    thread.link.out.number(ToWorker.Alias).number(info.order).number(listener.order)
    thread.listeners.set(info.order, listener)
    if (listener.removed) forget(slot, listener)
  }

  remove(thread: Thread, number: number): void {
    const listener = thread.listeners.get(number)!
    thread.listeners.delete(number)
    listener.presence[thread.slot.index] = undefined
    // What the module registers is the host's; what one thread adds later is that thread's own.
    const isHostWide = listener.initial && !thread.isStarting
    if (!listener.removed && (isHostWide || this.#isOrphan(listener))) this.#retire(listener)
  }

  /** A `once` listener has been given its one job, on the thread in this slot. */
  spend(listener: RemoteListener, slot: Slot): void {
    this.#retire(listener, slot, listener.initial)
  }

  /** The thread has ended. Its listeners stay until `sweep`, since a replacement will bring them. */
  unbind(thread: Thread): void {
    for (const listener of thread.listeners.values()) listener.presence[thread.slot.index] = 'lost'
  }

  /** Gives up the listeners that no thread has, or is about to have. */
  sweep(): void {
    if (this.#host.slots.some((slot) => slot.isComing)) return
    for (const listener of this.all()) {
      listener.isOrphaned = this.#isOrphan(listener)
      if (listener.isOrphaned) this.#retire(listener)
    }
  }

  clear(): void {
    for (const listener of this.all()) this.#retire(listener)
  }

  #isOrphan(listener: RemoteListener): boolean {
    // A handler whose own thread has failed for good stays, so that its events fail aloud.
    if (listener.role === Role.Handler && listener.slot?.failure) return false
    return !(listener.slot ? [listener.slot] : this.#host.slots).some((slot) => listener.isOn(slot))
  }

  #retire(listener: RemoteListener, except?: Slot, remember = false): void {
    listener.removed = true
    const members = this.#byTag.get(listener.tag)!
    if (!remember) members.delete(listener)
    if (!members.size) this.#byTag.delete(listener.tag)
    for (const slot of this.#host.slots) if (slot !== except) forget(slot, listener)
    this.#host.owner.onListenerChange(listener)
  }
}

/** The same listener as announced by another thread: the first look-alike that this one lacks. */
function findTwin(
  members: Set<RemoteListener>,
  info: ListenerInfo,
  slot: Slot,
  isStarting: boolean,
): RemoteListener | undefined {
  // A nameless `once` added at run time is one job's wait for something, which no other can share.
  if (info.once && !isStarting && info.name === info.tag) return undefined
  for (const it of members) {
    if (it.isOn(slot) || (it.removed && !isStarting)) continue
    if (it.role === Role.Watcher && it.slot !== slot) continue
    const traits = ['role', 'name', 'priority', 'version', 'once', 'concurrency'] as const
    if (traits.every((trait) => it[trait] === info[trait])) return it
  }
  return undefined
}

function forget(slot: Slot, listener: RemoteListener): void {
  if (!listener.isOn(slot)) return
  const { link } = slot.thread!
  link.out.number(ToWorker.Forget).number(listener.order)
  link.wrote()
}
