import { check, isThenable } from '../core/checks.js'
import { chainOf } from '../core/classes.js'
import { BusError } from '../core/errors.js'
import { runOf } from '../core/run.js'
import { isStreamable, produce, Window, type ItemSink } from '../core/stream-producer.js'
import { Transfer } from '../core/transfer.js'
import type { HandlerContext } from '../core/types.js'
import { within } from './context.js'
import type { Hold, Ledger } from './ledger.js'
import { hasMarkers, pack, unpack, type Parcel } from './parcel.js'
import { marked } from './remote.js'
import { isReference } from './substitute.js'

/** The first item of every stream, by which the caller learns that it is one: a parcel of no values. */
const OPENING: Parcel = [{ threadbusMarkers: [] }]

/** An object and those that it inherits from, without `Object.prototype`. */
export function linksOf(object: object): object[] {
  return [object, ...chainOf(Object.getPrototypeOf(object))]
}

/** Whether other threads may call this member. No getter runs. */
export function isMethod(object: object, name: string): boolean {
  const link = name !== 'constructor' && linksOf(object).find((it) => Object.hasOwn(it, name))
  return link ? typeof Object.getOwnPropertyDescriptor(link, name)!.value === 'function' : false
}

/** Handles one call: gives `invoke` its arguments, and the bus its reply or its items. */
export function runMethod(
  ledger: Ledger,
  invoke: (args: unknown[]) => unknown,
  payload: unknown,
  context: HandlerContext,
): unknown {
  check(Array.isArray(payload), "a method's payload", 'an array', payload)
  const borrowed: Hold[] = []
  const args = unpack(ledger, payload, borrowed, runOf(context).senderAddress)
  const answer = (reply: unknown): unknown => answerWith(ledger, reply, context)
  let result: unknown
  try {
    result = within(context, invoke, args)
    return (result = isThenable(result) ? Promise.resolve(result).then(answer) : answer(result))
  } finally {
    if (borrowed.length) {
      const end = (): void => borrowed.forEach((hold) => hold.isCallback && ledger.close(hold))
      if (isThenable(result)) result.then(end, end)
      else end()
    }
  }
}

function answerWith(ledger: Ledger, reply: unknown, context: HandlerContext): unknown {
  if (!isReference(reply)) return reply
  const run = runOf(context)
  const packed = (value: unknown): unknown => {
    if (value instanceof Transfer) return new Transfer(packed(value.value), value.list)
    const parcel = pack(ledger, [value], run.senderAddress)
    if (parcel.length === 1) return value
    if (run.ahead || !hasMarkers(parcel)) return parcel
    throw new BusError('CLONE_FAILED', 'A broadcast has many results, so none can hold a handle.')
  }
  if (!run.ahead || run.window || marked.has(reply) || !isStreamable(reply)) return packed(reply)
  const sink: ItemSink = {
    sendItem: (item) => run.sendItem(packed(item)),
    flushItems: () => run.flushItems?.(),
    resumeItems: () => run.resumeItems?.(),
    // A generator's body runs in `next`.
    around: (next) => within(context, next, undefined),
  }
  const window = (run.window = new Window(run.ahead))
  if (!context.signal.aborted) window.add(run.sendItem(OPENING))
  return produce(reply, window, sink, context.signal)
}
