// A small plain value is copied in script, and rides in its frame for the platform to clone. That
// takes far less code than the codec, which matters on a thread that has yet to compile either.
import { isObject } from '../base/checks.js'
import { PACKED, WHOLE } from './protocol.js'
import { Snapshot } from './snapshot.js'

/** Past about this many objects, the codec is faster than the platform. */
const MOST_OBJECTS = 8
/** Each member takes one place, and a string one more for each 16 characters. */
const MOST_PLACES = 64
const TYPICAL_BYTES = 128
/** Over so many values, the platform's clones have cost about what a thread pays to warm the codec up. */
const HEAVY_VALUES = 16_384
const HEAVY_MS = 1000

declare const small: unique symbol

/** A value as it was at the moment of a call. It can be written to any number of frames. */
export type Copy = Snapshot | { readonly [small]: true }

export function bytesOf(copy: Copy | undefined): number {
  return copy instanceof Snapshot ? copy.bytes : TYPICAL_BYTES
}

export function closeCopy(copy: Copy | undefined): void {
  if (copy instanceof Snapshot) copy.close()
}

/** A value that is not small, with shallow copies of the objects whose getters have run already. */
export class NotSmall {
  readonly read: Map<object, object> | undefined

  constructor(originals: object[], copies: object[]) {
    this.read = copies.length ? new Map(copies.map((it, at) => [originals[at]!, it])) : undefined
  }
}

/** An object that `isKept` tells is not small. */
export function copySmall(value: unknown, isKept?: (value: object) => boolean): Copy | NotSmall {
  if (!isObject(value)) {
    const isMark = value === PACKED || value === WHOLE
    return isMark || placesOf(value) > MOST_PLACES ? new NotSmall([], []) : (value as Copy)
  }
  const originals: object[] = [value]
  const copies: Record<string, unknown>[] = []
  /** A copy, its key and the index of what belongs there, for each member that is an object. */
  let links: unknown[] | undefined
  let room = MOST_PLACES
  try {
    for (let index = 0; index < originals.length; index++) {
      const original = originals[index]!
      const length = Array.isArray(original) ? original.length : -1
      const plain = length < 0 ? Object.prototype : Array.prototype
      if (length > room || Object.getPrototypeOf(original) !== plain || isKept?.(original))
        return new NotSmall(originals, copies)
      const keys = Object.keys(original)
      // An array's named properties are listed last.
      const isLoose =
        length >= 0 &&
        (keys.length !== length || (length > 0 && keys[length - 1] !== `${length - 1}`))
      if (isLoose || keys.length > room) return new NotSmall(originals, copies)
      const copy: Record<string, unknown> =
        length < 0 ? { ...original } : (Object.values(original) as never)
      copies.push(copy)
      for (let at = 0; at < keys.length; at++) {
        const key = length < 0 ? keys[at]! : at
        const member = copy[key]
        if (typeof member === 'number') room--
        else if (typeof member !== 'object' || member === null) room -= placesOf(member)
        else {
          const known = originals.indexOf(member)
          ;(links ??= []).push(copy, key, known < 0 ? originals.push(member) - 1 : known)
          room--
        }
      }
      if (room < 0 || originals.length > MOST_OBJECTS) return new NotSmall(originals, copies)
    }
  } catch {
    // The walker meets the same throw, and can tell its path.
    return new NotSmall(originals, copies)
  }
  for (let at = 0; links && at < links.length; at += 3)
    (links[at] as Record<string, unknown>)[links[at + 1] as string] =
      copies[links[at + 2] as number]
  return copies[0] as never
}

/** A `bigint` may have any size, and is left to the codec. */
function placesOf(value: unknown): number {
  if (typeof value === 'string') return 1 + (value.length >> 4)
  const isPlain = typeof value === 'number' || typeof value === 'boolean' || value === null
  // A minifier would merge `===` with the test above into `== null`, which `document.all` passes.
  return isPlain || Object.is(value, undefined) ? 1 : Infinity
}

/** Under a test runner's `vm`, the platform makes its clones in another realm than the app's. */
export function adoptSmall(value: unknown): void {
  if (!isObject(value) || value instanceof Object) return
  Object.setPrototypeOf(value, Array.isArray(value) ? Array.prototype : Object.prototype)
  Object.values(value).forEach(adoptSmall)
}

/** Says whether values come so fast that the codec, which costs less for each, is worth compiling. */
export class Traffic {
  #count = 0
  #since = -Infinity
  #isHeavy = false

  /** Counts one more value. */
  isHeavy(): boolean {
    if (this.#count++ % HEAVY_VALUES) return this.#isHeavy
    const now = Date.now()
    this.#isHeavy = Math.abs(now - this.#since) < HEAVY_MS
    this.#since = now
    return this.#isHeavy
  }
}
