// Functions, handles and signals cross as plain markers, so a page can pass them on without knowing of them.
import { checkList, isObject, isReference } from '../base/checks.js'
import { BusError } from '../base/errors.js'
import { remembered } from '../base/remembered.js'
import { AHEAD } from '../core/streams/stream-reader.js'
import type { CallOptions, HandlerContext } from '../core/events/types.js'
import type { FlatThrown } from '../wire/platform-copy.js'
import { substitute } from '../wire/substitute.js'
import { CALL } from './events.js'
import { closedHandle } from './failures.js'
import { ITS_CALL, Tally, type Hold, type Ledger, type Target } from './ledger.js'
import { findsMarks, isMarked } from './remote.js'
import { borrowSignal, isSignal, lendSignal, reasonOf } from './signals.js'

export const enum Kind {
  Callback,
  Function,
  Object,
  /** A handle that goes back to its owner. */
  Returned,
  Signal,
}

export type Marker = [kind: Kind, id: number, owner: number, reason?: FlatThrown | undefined]

/** The markers in some values. One is known by identity, so data cannot pose as one. */
export interface Manifest {
  threadbusMarkers: Marker[]
}

/** Values, and after them their manifest. Middleware may add further arguments. */
export type Parcel = unknown[]

/** What to do once a call has settled, for each thing that its arguments hold. */
export type Ends = ((ok: boolean) => void)[]

/** The call whose arguments are being unpacked. */
export interface Arrival {
  readonly context: HandlerContext
  /** How to reach its sender, which the callbacks and handles of the call share. */
  readonly toSender: CallOptions & { address: number }
}

const STRAY_HANDLE =
  'A handle can go only to the thread that owns it, while that lives. After a restart, get a new handle; in a pool, give related calls one key.'
/** A quick look remembers nothing, so it must give up on cycles, and on objects that many share. */
const QUICK_LEVELS = 24
const QUICK_MEMBERS = 2 ** 20

/** The target of each client, handle and callback. */
export const targets = /* @__PURE__ */ new WeakMap<object, Target>()

export function isManifest(value: unknown): value is Manifest {
  return isObject(value) && 'threadbusMarkers' in value
}

/** The parcel of a reply or an item has one value, or none. */
export function isParcel(reply: unknown): reply is Parcel {
  return Array.isArray(reply) && reply.length < 3 && isManifest(reply.at(-1))
}

export function markersOf(parcel: Parcel): Marker[] {
  return checkList('markers', (parcel.findLast(isManifest) as Manifest).threadbusMarkers)
}

/** The `key` that keeps the calls of one call's callbacks in order. Both sides know it from the markers. */
export function keyOf(markers: Marker[]): string {
  return CALL + markers.at(-1)?.[1]
}

/** Gives how many of `room` members are left after a value that is surely plain data, and else under 0. */
function roomAfter(value: unknown, levels: number, room: number): number {
  if (!isReference(value)) return room - 1
  if (!levels-- || findsMarks?.(value)) return -1
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype === Array.prototype) {
    for (let at = 0; room >= 0 && at < (value as unknown[]).length; at++)
      room = roomAfter(value[at as never], levels, room)
  } else if (prototype === Object.prototype) {
    for (const key in value) if ((room = roomAfter(value[key as never], levels, room)) < 0) break
  } else if (prototype !== Date.prototype && !ArrayBuffer.isView(value)) return -1
  return room - 1
}

function isPlainData(values: unknown[]): boolean {
  try {
    return roomAfter(values, QUICK_LEVELS, QUICK_MEMBERS) >= 0
  } catch {
    return false
  }
}

/**
 * Lends what must stay on this thread, and gives a parcel, or the very list if it needs none.
 * Arguments have `ends`, and `ITS_CALL` as their holder.
 */
export function pack(ledger: Ledger, values: unknown[], holder: number, ends?: Ends): unknown[] {
  const markers: Marker[] = []
  const packed = isPlainData(values) ? values : lendAll(ledger, values, holder, markers, ends)
  const isNeeded = markers.length || (ends ? values.some(isManifest) : isParcel(values[0]))
  return isNeeded ? [...packed, { threadbusMarkers: markers }] : values
}

function lendAll(
  ledger: Ledger,
  values: unknown[],
  holder: number,
  markers: Marker[],
  ends: Ends | undefined,
): unknown[] {
  const { coders, address } = ledger.peer
  const known = new Map<object, Marker>()
  const holdOf = (value: object): Hold | undefined => {
    const target = targets.get(value)
    return target?.ledger === ledger && !target.hold?.isCallback ? target.hold : undefined
  }
  const isSought = (value: object): boolean =>
    !!holdOf(value) ||
    isMarked(value) ||
    (!!ends && (typeof value === 'function' || isSignal(value)))

  const markerOf = (value: object, self: object | undefined): Marker => {
    const hold = holdOf(value)
    if (hold) {
      ledger.use(hold)
      if (ends) ends.push(() => ledger.endUse(hold))
      else ledger.endUse(hold)
      // Only these can fail to arrive, so they go before any handle is made.
      markers.unshift([Kind.Returned, hold.id, hold.owner])
      return markers[0]!
    }
    const isFunction = typeof value === 'function'
    const marker: Marker = isMarked(value)
      ? [isFunction ? Kind.Function : Kind.Object, ledger.lend(value, holder), address]
      : isSignal(value)
        ? [Kind.Signal, lendSignal(ledger, value), address, reasonOf(value)]
        : [Kind.Callback, ledger.lend(value, holder, self), address]
    ends?.push(endOfLoan(ledger, marker))
    markers.push(marker)
    return marker
  }

  const standInFor = (value: object, parent: object): Marker => {
    const self =
      Array.isArray(parent) || parent instanceof Map || parent instanceof Set ? undefined : parent
    // A method that two objects share needs a loan for each. Any other function stays one function.
    const isShared = known.has(value) && typeof value === 'function' && /\bthis\b/.test(`${value}`)
    return isShared ? markerOf(value, self) : remembered(known, value, () => markerOf(value, self))
  }
  return substitute(values, isSought, standInFor, coders)
}

function endOfLoan(ledger: Ledger, [kind, id]: Marker): Ends[number] {
  const loan = ledger.find(id)
  if (kind === Kind.Callback) loan.runs = new Set()
  return (ok) => {
    ledger.drop(id, ITS_CALL)
    // Its method must not go on waiting for a callback of a call that has failed.
    if (!ok) for (const run of loan.runs ?? []) if (loan.runs!.delete(run)) run.fail(closedHandle())
  }
}

/** Gives a parcel's values, and adds what it borrows to `borrowed`. Arguments come with their `arrival`. */
export function unpack(
  ledger: Ledger,
  parcel: Parcel,
  borrowed: Hold[],
  arrival?: Arrival,
): unknown[] {
  const { coders, address, send } = ledger.peer
  const standInFor = ([kind, id, owner, reason]: Marker): unknown => {
    if (kind === Kind.Returned) {
      if (owner === address) return ledger.find(id).value
      throw new BusError('CLONE_FAILED', STRAY_HANDLE)
    }
    // A registry does not know its own address before it has connected.
    const options = arrival?.toSender ?? { address: owner, ahead: AHEAD }
    if (kind === Kind.Signal)
      return borrowSignal(ledger, id, reason, { ...options }, arrival!.context.signal)
    const hold = ledger.borrow(options.address, id, kind === Kind.Callback)
    // The sender of arguments cannot know which thread will get them.
    if (arrival && !hold.isCallback) ledger.tell({ ...options }, [Tally.Claim, id])
    borrowed.push(hold)
    return ledger.proxyOf({ ledger, send, options, hold }, kind !== Kind.Object)
  }
  const standIns = new Map<object, unknown>(markersOf(parcel).map((it) => [it, standInFor(it)]))
  const values = [...parcel]
  values.splice(parcel.findLastIndex(isManifest), 1)
  if (!standIns.size) return values
  return substitute(
    values,
    (it) => standIns.has(it),
    (it) => standIns.get(it),
    coders,
  )
}
