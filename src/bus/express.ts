import { Role } from '../core/listener.js'
import { slotFor } from '../hosts/placement.js'
import { RemoteListener } from '../hosts/remote-listener.js'
import type { Slot } from '../hosts/slot.js'
import type { Snapshot } from '../wire/index.js'
import type { Call } from './call.js'

/**
 * Puts a plain emit on trains, if every other thread's share of it may ride, and says whether it
 * did. All or none, so that the handlers of one thread still share one copy of the payload.
 */
export function tryExpress(call: Call): boolean {
  const { hub, options, relay } = call
  if ((relay && !relay.isPlain) || hub.observers.hasRemote || !call.route.hasRemote) return false
  if (options) {
    const { signal, timeout, supersede, onProgress, transfer } = options
    if ((signal ?? timeout ?? supersede ?? onProgress ?? transfer) !== undefined) return false
  }
  return (
    hub.lobby.isClearFor(call) &&
    forEachSeat(call, undefined) &&
    hub.copier.lend(call.payload, call, board)
  )
}

/** A getter in the payload may have sent, or ended a thread, since the check. Both take an id. */
function board(call: Call, snapshot: Snapshot): boolean {
  return call.id === call.hub.lastId && forEachSeat(call, snapshot)
}

/** Checks, or with a snapshot boards, each remote listener in each slot that is to run it. */
function forEachSeat(call: Call, snapshot: Snapshot | undefined): boolean {
  const { options, route } = call
  const { targets } = route
  for (let at = 0; at < targets.length; at++) {
    const listener = targets[at]
    if (!(listener instanceof RemoteListener)) continue
    const { slots, scheduler, settings } = listener.host
    const seats = options?.broadcast ? slots.length : 1
    const isSpread = seats > 1 || (settings.perHandler && targets.length > 1)
    for (let seat = 0; seat < seats; seat++) {
      const slot = seats > 1 ? slots[seat] : slotFor(listener, options?.key)
      if (snapshot) scheduler.board(call, listener, slot, snapshot, isSpread)
      else if (!mayRide(call, listener, slot)) return false
    }
  }
  return true
}

function mayRide(call: Call, listener: RemoteListener, slot: Slot | undefined): boolean {
  const { settings, scheduler, shutdown, roster, slots } = listener.host
  // Dropping takes one event out of a queue, which a train cannot do.
  if (settings.overflow !== 'reject' || shutdown.hasBegun) return false
  if (scheduler.queue.events >= settings.maxQueued) return false
  if (listener.role !== Role.Handler || listener.version !== call.version) return false
  if (listener.once || listener.hasWaited || listener.concurrency !== Infinity) return false
  // The first event for an idle thread leaves at once, by itself.
  if (slot)
    return listener.isCheap && listener.isOn(slot) && slot.readyThread?.ledger.isFree === false
  // The handlers of one event must be free to spread over a pool.
  if (!listener.isSafeToShare || scheduler.hasFreeThread || roster.hasSeveral(call.tag))
    return false
  // Any thread may take the train, and none can drop the listener without the others.
  return listener.initial && slots.every((it) => it.failure ?? listener.isOn(it))
}
