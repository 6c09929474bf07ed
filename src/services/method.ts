// The callee's end of one call.
import { check, isThenable } from '../base/checks.js'
import { BusError } from '../base/errors.js'
import { runOf } from '../core/handlers/run.js'
import { AHEAD } from '../core/streams/stream-reader.js'
import type { HandlerContext } from '../core/events/types.js'
import { within } from './context.js'
import { CALL } from './events.js'
import { isGone, wrapThrown } from './failures.js'
import type { Hold, Ledger, Loan } from './ledger.js'
import { methodOf } from './methods-of.js'
import { isManifest, keyOf, markersOf, unpack, type Arrival } from './parcel.js'
import { answerWith } from './result.js'

/** Gives `invoke` its arguments, and the caller its reply or its items. `loan` is what was called, if no service. */
export function runMethod(
  ledger: Ledger,
  invoke: (args: unknown[]) => unknown,
  payload: unknown,
  context: HandlerContext,
  loan?: Loan,
): unknown {
  check(Array.isArray(payload), "a method's payload", 'an array', payload)
  const arrived = payload.some(isManifest) ? receive(ledger, payload, context) : undefined
  let endArguments = arrived?.end
  const run = runOf(context)
  const runs = loan?.runs?.add(run)
  const postpone = (): (() => void) => {
    const later = endArguments ?? ((): void => {})
    endArguments = undefined
    return later
  }
  const answer = (result: unknown): unknown => answerWith(ledger, result, context, loan && postpone)
  const fail = (error: unknown): never => {
    // Its call has ended without it, so nobody else will hear of this.
    if (runs?.has(run) === false && !isGone(error)) ledger.peer.report(error, CALL)
    throw loan ? wrapThrown(error) : error
  }
  let result: unknown
  try {
    result = within(context, invoke, arrived?.args ?? payload)
    return (result = isThenable(result)
      ? Promise.resolve(result).then(answer, fail)
      : answer(result))
  } catch (error) {
    return fail(error)
  } finally {
    if (endArguments ?? runs) {
      const end = (): void => {
        runs?.delete(run)
        endArguments?.()
      }
      if (result instanceof Promise) result.then(end, end)
      else end()
    }
  }
}

/** Handles the call of a callback or a handle. */
export function runLent(ledger: Ledger, payload: unknown, context: HandlerContext): unknown {
  const loan = ledger.find((payload as number[])[0]!)
  const { value, self } = loan
  const invoke = ([, name, ...args]: unknown[]): unknown => {
    if (typeof value === 'function') return value.apply(self, args)
    check(typeof name === 'string', "a method's name", 'a string', name)
    const method = methodOf(value, name)
    if (method) return method.apply(value, args)
    throw new BusError('NO_HANDLER', `This handle has no method "${name}".`)
  }
  return runMethod(ledger, invoke, payload, context, loan)
}

/** Gives the arguments in a parcel, and the function that ends their callbacks. */
function receive(
  ledger: Ledger,
  parcel: unknown[],
  context: HandlerContext,
): { args: unknown[]; end: () => void } {
  const address = runOf(context).senderAddress
  // Only a worker has a queue, in which the calls could change places.
  const key = address ? keyOf(markersOf(parcel)) : undefined
  const toSender: Arrival['toSender'] = { address, ahead: AHEAD, key, within: context.id }
  const borrowed: Hold[] = []
  const end = (): void => {
    toSender.within = undefined
    for (const hold of borrowed) if (hold.isCallback) ledger.close(hold)
  }
  return { args: unpack(ledger, parcel, borrowed, { context, toSender }), end }
}
