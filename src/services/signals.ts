// An `AbortSignal` in a method's arguments. The far side asks to be told of its abort.
import { onAbort } from '../base/abort.js'
import type { CallOptions } from '../core/events/types.js'
import { flattenThrown, reviveThrown, type FlatThrown } from '../wire/platform-copy.js'
import { TALLY } from './events.js'
import { ITS_CALL, Tally, type Ledger } from './ledger.js'

export function isSignal(value: object): value is AbortSignal {
  return (value as Partial<Record<symbol, string>>)[Symbol.toStringTag] === 'AbortSignal'
}

export function reasonOf(signal: AbortSignal): FlatThrown | undefined {
  return signal.aborted ? flattenThrown(signal.reason, TALLY) : undefined
}

/** Lends a function whose promise gives the signal's reason, or nothing if the loan ends first. */
export function lendSignal(ledger: Ledger, signal: AbortSignal): number {
  let tell!: () => void
  const told = new Promise((resolve) => (tell = () => resolve(reasonOf(signal))))
  const stopWatching = onAbort(signal, tell)!
  const id = ledger.lend(() => told, ITS_CALL)
  ledger.find(id).onEnd = () => {
    stopWatching()
    tell()
  }
  return id
}

/** `ofCall` aborts it too, since a call that is cancelled would never hear of the original's abort. */
export function borrowSignal(
  ledger: Ledger,
  id: number,
  reason: FlatThrown | undefined,
  toOwner: CallOptions,
  ofCall: AbortSignal,
): AbortSignal {
  const controller = new AbortController()
  const abort = (flat: FlatThrown | undefined): void =>
    flat && controller.abort(reviveThrown(flat, ledger.peer.revive))
  onAbort(ofCall, (why) => controller.abort(why))
  if (reason) abort(reason)
  else ledger.tell(toOwner, [Tally.Run, id], abort)
  return controller.signal
}
