import type { SendOptions } from '../core/types.js'
import type { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'

/** The slots whose threads have this listener, or will once they have restarted. */
export function slotsWith(listener: RemoteListener): Slot[] {
  return listener.host.slots.filter((slot) => listener.isExpectedOn(slot))
}

/** The slot that a job must run in, or undefined if any will do. */
export function slotFor(listener: RemoteListener, key: SendOptions['key']): Slot | undefined {
  const { slots } = listener.host
  if (listener.slot || slots.length === 1) return listener.slot ?? slots[0]
  if (key === undefined) return undefined
  const hash = hashOf(key)
  const own = slots[hash % slots.length]!
  // A key keeps its slot even if that has failed: elsewhere it would meet none of its state.
  if (own.failure || listener.isExpectedOn(own)) return own
  const candidates = slotsWith(listener)
  return candidates[hash % candidates.length]
}

/** Consecutive integers, the commonest keys, spread perfectly as they are. Others get FNV-1a. */
function hashOf(key: string | number): number {
  if (Number.isSafeInteger(key)) return Math.abs(key as number)
  const text = String(key)
  let hash = 0x811c9dc5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  return (hash ^ (hash >>> 15)) >>> 0
}
