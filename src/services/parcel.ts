// Functions and handles cross as plain markers, so a page can pass them on without knowing of them.
import { isObject } from '../core/checks.js'
import { BusError } from '../core/errors.js'
import { AHEAD } from '../core/stream-reader.js'
import { ITS_CALL, type Hold, type Ledger, type Target } from './ledger.js'
import { marked } from './remote.js'
import { isReference, substitute } from './substitute.js'

const enum Kind {
  Callback,
  Function,
  Object,
  /** A handle that goes back to its owner. */
  Returned,
}

type Marker = [kind: Kind, id: number, owner: number]

/** The markers in some values. One is known by identity, so data cannot pose as one. */
interface Manifest {
  threadbusMarkers: Marker[]
}

/** Values, and after them their manifest. Middleware may add further arguments. */
export type Parcel = unknown[]

const STRAY_HANDLE =
  'A handle can go only to the thread that owns it, while that lives. In a pool, give related calls one key.'

/** The target of each client, handle and callback. */
export const targets = new WeakMap<object, Target>()

function isManifest(value: unknown): value is Manifest {
  return isObject(value) && 'threadbusMarkers' in value
}

/** The parcel of a reply or an item has one value, or none. */
export function isParcel(reply: unknown): reply is Parcel {
  return Array.isArray(reply) && isManifest(reply.at(-1))
}

export function hasMarkers(parcel: Parcel): boolean {
  return (parcel.at(-1) as Manifest).threadbusMarkers.length > 0
}

/**
 * Lends what must stay on this thread, and gives a parcel, or the very list if it needs none.
 * For arguments the holder is `ITS_CALL`, and `ends` gets what to do once that has settled.
 */
export function pack(
  ledger: Ledger,
  values: unknown[],
  holder: number,
  ends?: ((ok: boolean) => void)[],
): unknown[] {
  if (!values.some(isReference)) return values
  const { copier, address } = ledger.endpoint
  const markers: Marker[] = []
  const packed = substitute(values, copier, (value) => {
    const target = targets.get(value)
    const hold = target?.ledger === ledger && target.hold
    const isFunction = typeof value === 'function'
    if (hold && !hold.isCallback) {
      const endUse = ledger.use(hold)
      if (ends) ends.push(endUse)
      else endUse()
      // Only these can fail to arrive, so they go before any handle is made.
      markers.unshift([Kind.Returned, hold.id, hold.owner])
      return markers[0]
    }
    const isMarked = marked.has(value)
    if (!isMarked && !(isFunction && ends)) return undefined
    const id = ledger.lend(value, holder)
    ends?.push((ok) => {
      if (!ok && !isMarked) ledger.interrupt(id)
      ledger.drop(id, ITS_CALL)
    })
    markers.push([
      isMarked ? (isFunction ? Kind.Function : Kind.Object) : Kind.Callback,
      id,
      address,
    ])
    return markers.at(-1)
  })
  const isNeeded = markers.length || (ends ? values.some(isManifest) : isParcel(values[0]))
  return isNeeded ? [...packed, { threadbusMarkers: markers }] : values
}

/** Gives a parcel's values, and adds what it borrows to `borrowed`. Arguments come with their `sender`. */
export function unpack(
  ledger: Ledger,
  parcel: Parcel,
  borrowed: Hold[],
  sender?: number,
): unknown[] {
  const at = parcel.findLastIndex(isManifest)
  if (at < 0) return parcel
  const { copier, address, send } = ledger.endpoint
  const standIns = new Map<object, object>()
  for (const marker of (parcel[at] as Manifest).threadbusMarkers) {
    const [kind, id, owner] = marker
    if (kind !== Kind.Returned) {
      // A registry does not know its own address before it has connected.
      const hold = ledger.borrow(sender ?? owner, id, kind === Kind.Callback, sender !== undefined)
      borrowed.push(hold)
      const options = { address: hold.owner, ahead: AHEAD }
      standIns.set(marker, ledger.proxyOf({ ledger, send, options, hold }, kind !== Kind.Object))
    } else if (owner === address) standIns.set(marker, ledger.find(id))
    else throw new BusError('CLONE_FAILED', STRAY_HANDLE)
  }
  const values = parcel.filter((_, index) => index !== at)
  return substitute(values, copier, (value) => standIns.get(value))
}
