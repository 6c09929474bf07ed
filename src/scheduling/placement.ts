import { Role } from '../core/handlers/listener.js'
import type { SendOptions } from '../core/events/types.js'
import type { Slot } from '../threads/slot.js'
import type { RemoteListener } from './remote-listener.js'

/** An elastic pool remembers where keys went in this many groups, which bounds its memory. */
const KEY_GROUPS = 2 ** 18

/** Pins jobs to slots, where not any thread of a host will do. */
export class Placement {
  readonly #slots: readonly Slot[]
  readonly #isIdle: ((slot: Slot) => boolean) | undefined
  readonly #homes = new Map<number, Slot>()
  /** The slots that are the home of any key. */
  readonly #settled = new Set<Slot>()

  /** An elastic pool gives `isIdle`: whether a slot's thread could start a job at once. */
  constructor(slots: readonly Slot[], isIdle: ((slot: Slot) => boolean) | undefined) {
    this.#slots = slots
    this.#isIdle = isIdle
  }

  /** The slots that a broadcast goes to: those in use that have the listener, or else one to start. */
  slotsWith(listener: RemoteListener): Slot[] {
    const slots = this.#slots.filter((slot) => listener.isExpectedOn(slot))
    const inUse = slots.filter((slot) => slot.isInUse || (slot.thread && slot.jobsLeft <= 0))
    return inUse.length ? inUse : slots.slice(0, 1)
  }

  /** The slot that a job must run in, or undefined if any will do. */
  slotFor(listener: RemoteListener, key: SendOptions['key']): Slot | undefined {
    const slots = this.#slots
    if (listener.slot || slots.length === 1) return listener.slot ?? slots[0]
    // Each thread's start and end is an event, so growing for observers would never stop.
    if (this.#isIdle && listener.role === Role.Observer)
      return slots.find((slot) => slot.isInUse && listener.isExpectedOn(slot))
    if (key === undefined) return undefined
    const hash = hashOf(key)
    const own = this.#isIdle ? this.#homeOf(hash, this.#isIdle) : pick(slots, hash)!
    // A key keeps its slot even if that has failed: elsewhere it would meet none of its state.
    return own.failure || listener.isExpectedOn(own) ? own : pick(this.slotsWith(listener), hash)
  }

  /** A slot has no thread and no work, so its keys are free to go elsewhere. */
  forget(slot: Slot): void {
    if (!this.#settled.delete(slot)) return
    for (const [group, home] of this.#homes) if (home === slot) this.#homes.delete(group)
  }

  /** A new key goes to an idle thread, or else makes the pool grow. */
  #homeOf(hash: number, isIdle: (slot: Slot) => boolean): Slot {
    const among = (test: (slot: Slot) => boolean): Slot | undefined =>
      pick(this.#slots.filter(test), hash)
    const group = hash % KEY_GROUPS
    const known = this.#homes.get(group)
    if (known) return known
    // While threads fail to start, only those that run are worth waiting for.
    const home =
      among(isIdle) ??
      (this.#slots.some((slot) => slot.isBackingOff) ? among((slot) => slot.isInUse) : undefined) ??
      this.#slots.find((slot) => slot.isVacant && !this.#settled.has(slot)) ??
      among((slot) => !slot.failure) ??
      this.#slots[0]!
    this.#homes.set(group, home)
    this.#settled.add(home)
    return home
  }
}

function pick(slots: readonly Slot[], hash: number): Slot | undefined {
  return slots[hash % slots.length]
}

/** Consecutive integers, the commonest keys, spread perfectly as they are. Others get FNV-1a. */
function hashOf(key: string | number): number {
  if (Number.isSafeInteger(key)) return Math.abs(key as number)
  const text = String(key)
  let hash = 0x811c9dc5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  return (hash ^ (hash >>> 15)) >>> 0
}
