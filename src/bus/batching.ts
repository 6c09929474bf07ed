// The short way for bursts of plain emits: written straight into batches, with no job objects.
import type { WorkerHost } from '../hosts/host.js'
import type { Slot } from '../threads/slot.js'
import type { Snapshot } from '../wire/index.js'
import { JobFlag } from '../wire/records.js'
import type { Call } from './call.js'
import { OUTSIDE } from './origin.js'
import { hostOf, type HostListener } from './route.js'

/** Whether every other thread's share of it may. All or none, so that one thread's handlers share one copy. */
export function mayBatch(call: Call): boolean {
  const { options, origin, flags } = call
  // Of a traced event a batch keeps the id and the time, but no sender or cause.
  if (flags && (flags !== JobFlag.Tracing || origin !== OUTSIDE)) return false
  if (origin.relay?.flags || call.copy.error) return false
  if (options && (options.transfer ?? options.priority) !== undefined) return false
  return forEachShare(call, undefined)
}

export function addToBatches(call: Call, snapshot: Snapshot): void {
  forEachShare(call, snapshot)
}

/** Checks, or with a snapshot adds, each remote listener in each slot that is to run it. */
function forEachShare(call: Call, snapshot: Snapshot | undefined): boolean {
  const { options, route } = call
  const { targets } = route
  let completed: WorkerHost[] | undefined
  for (let at = 0; at < targets.length; at++) {
    const listener = targets[at] as HostListener
    const host = hostOf(listener)
    if (!host) continue
    const { slots } = host.pool
    const shares = options?.broadcast ? slots.length : 1
    const isSpread = shares > 1 || (host.settings.perHandler && targets.length > 1)
    for (let share = 0; share < shares; share++) {
      const slot = shares > 1 ? slots[share] : host.placement.slotFor(listener, options?.key)
      if (!snapshot) {
        if (!mayShare(call, listener, slot)) return false
      } else if (host.intake.addToBatch(call, listener, slot, snapshot, isSpread)) {
        ;(completed ??= []).push(host)
      }
    }
  }
  // A new batch completes the one before it, which can leave while the burst goes on.
  if (completed) for (const { scheduler } of completed) scheduler.onBatch()
  return true
}

function mayShare(call: Call, listener: HostListener, slot: Slot | undefined): boolean {
  const { host } = listener
  if (listener.version !== call.version || !host.admits(undefined)) return false
  if (!host.intake.mayBatch(call, listener, slot)) return false
  if (slot) return true
  // The handlers of one event must be free to spread over a pool.
  if (host.listeners.hasSeveral(call.tag, false)) return false
  // Any thread may take the batch, and none can drop the listener without the others.
  return listener.initial && host.pool.slots.every((it) => it.failure ?? listener.isExpectedOn(it))
}
