import { Role } from '../core/listener.js'
import type { SendOptions } from '../core/types.js'
import type { Slot } from '../threads/slot.js'
import type { RemoteListener } from './remote-listener.js'

/** An elastic pool remembers where keys went in this many groups, which bounds its memory. */
const KEY_GROUPS = 1024

/** Pins jobs to slots, where not any thread of a host will do. */
export class Placement {
  readonly #slots: readonly Slot[]
  readonly #isIdle: ((slot: Slot) => boolean) | undefined
  readonly #homes: (Slot | undefined)[] = []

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
    this.#homes.forEach((home, group) => home === slot && (this.#homes[group] = undefined))
  }

  /** A new key goes to an idle thread, or else makes the pool grow. */
  #homeOf(hash: number, isIdle: (slot: Slot) => boolean): Slot {
    const among = (test: (slot: Slot) => boolean): Slot | undefined =>
      pick(this.#slots.filter(test), hash)
    return (this.#homes[hash % KEY_GROUPS] ??=
      among(isIdle) ??
      this.#slots.find((slot) => slot.isVacant && !this.#homes.includes(slot)) ??
      among((slot) => !slot.failure) ??
      this.#slots[0]!)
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
