// Passes on what a method gave: as a reply, or as the items of a stream.
import { isReference } from '../base/checks.js'
import { BusError } from '../base/errors.js'
import { runOf, type Run } from '../core/handlers/run.js'
import { produce, Window, type ItemSink } from '../core/streams/stream-producer.js'
import { isStreamable } from '../core/streams/stream-source.js'
import { after } from '../base/timing.js'
import { Transfer, Unsearched } from '../base/transfer.js'
import type { HandlerContext } from '../core/events/types.js'
import { within } from './context.js'
import { ITS_CALL, type Ledger } from './ledger.js'
import { Order, type Opening } from './opening.js'
import { isParcel, Kind, markersOf, pack, type Marker } from './parcel.js'
import { findsMarks } from './remote.js'

/** A generator that waits this long for an item may wait for ever, and a reader that leaves goes on without it. */
const ITEM_GRACE_MS = 50

/** For a stream that is parked: gives what is to be done once that has been let go. */
export type Postpone = () => () => void

/** With `postpone`, the caller may be ignoring the result, so a stream is only offered. */
export function answerWith(
  ledger: Ledger,
  result: unknown,
  context: HandlerContext,
  postpone: Postpone | undefined,
): unknown {
  if (!isReference(result)) return result
  const run = runOf(context)
  // An event with a method's tag may ask for a stream in the ordinary way.
  if (run.window) return result
  const isStream = run.ahead && !findsMarks?.(result) && isStreamable(result)
  return isStream ? stream(ledger, result, context, postpone) : packed(ledger, result, run)
}

function packed(ledger: Ledger, value: unknown, run: Run): unknown {
  if (!isReference(value)) return value
  const isMoving = value instanceof Transfer
  const inner: unknown = isMoving ? value.value : value
  const search = (): unknown => {
    const parcel = pack(ledger, [inner], run.senderAddress)
    if (parcel.length === 1) return value
    if (!run.ahead && markersOf(parcel).length)
      throw new BusError('CLONE_FAILED', 'A broadcast has many results, so none can hold a handle.')
    return isMoving ? new Transfer(parcel, value.list) : parcel
  }
  const isSuspect = !run.ahead || findsMarks?.(value) || isParcel(inner)
  return isSuspect ? search() : new Unsearched(value, findsMarks, search)
}

async function stream(
  ledger: Ledger,
  source: object,
  context: HandlerContext,
  postpone: Postpone | undefined,
): Promise<unknown> {
  const run = runOf(context)
  const { signal } = context
  const { address } = ledger.peer
  const window = (run.window = new Window(run.ahead))
  let decide!: (order?: Order) => void
  let onEnd!: () => void
  const decided = new Promise((resolve) => (decide = resolve))
  const ended = new Promise<void>((resolve) => (onEnd = resolve))
  const obey = (order: Order): unknown =>
    order === Order.Await ? cleanUp(window, ended) : decide(order)
  const id = ledger.lend(obey, ITS_CALL)
  try {
    const opening: Opening = [{ threadbusMarkers: [], id, address, isOffer: !!postpone }]
    if (!signal.aborted) window.add(run.sendItem(opening))
    if (postpone) {
      run.flushItems?.()
      signal.addEventListener('abort', () => decide())
      const order = signal.aborted ? undefined : await decided
      if (order !== Order.Start) return order && park(ledger, source, run, postpone())
    }
    const sink: ItemSink = {
      sendItem: (item) => run.sendItem(packed(ledger, item, run)),
      flushItems: () => run.flushItems?.(),
      resumeItems: () => run.resumeItems?.(),
      // A generator's body runs in `next`.
      around: (next) => within(context, next, undefined),
    }
    return await produce(source, window, sink, signal)
  } finally {
    ledger.drop(id, ITS_CALL)
    onEnd()
  }
}

function park(ledger: Ledger, source: object, run: Run, onEnd: () => void): unknown {
  const id = ledger.lend(() => source, run.senderAddress)
  const marker: Marker = [Kind.Function, id, ledger.peer.address]
  ledger.find(id).onEnd = onEnd
  return [marker, { threadbusMarkers: [marker] }]
}

/** Resolves once a stream that was left has ended, or has shown that it cannot end yet. */
function cleanUp({ lastStep }: Window, ended: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const cancelTimer = after(ITEM_GRACE_MS, resolve)!
    Promise.resolve(lastStep).then(cancelTimer, cancelTimer)
    void ended.then(resolve).then(cancelTimer)
  })
}
