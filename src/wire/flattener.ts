import { describe } from '../core/checks.js'
import { Transfer } from '../core/transfer.js'
import { emptyShape } from './shape.js'
import { Code } from './tokens.js'

/** Browsers lose deeper values without a word, so the limit is ours to enforce. */
const MAX_DEPTH = 1000
/** Up to this many objects, scanning a list is faster than hashing each into a map. */
const SCAN_LIMIT = 24
const MOST_REUSED = 4096

/** Stands among the items for a structure that is no plain object. */
export class Mark {
  constructor(readonly code: Code) {}
}

const ARRAY = /* @__PURE__ */ new Mark(Code.Array)
const { hasOwnProperty, toString } = Object.prototype

/**
 * Walks a value as `structuredClone` would, into a flat list of primitives, marks and shapes. It
 * reads through proxies, and sets aside the objects that only the platform can copy.
 */
export class Flattener {
  natives: object[] | undefined = undefined
  /** After a throw: the steps that led to the trouble, innermost first. */
  trail: string[] | undefined
  /** An object to throw at, in order to learn its path. */
  readonly #sought: object | undefined
  // The lists are reused from value to value: allocation is most of what a small payload costs.
  items: unknown[] = []
  length = 0
  readonly #seen: unknown[] = []
  #seenCount = 0
  #seenIndex: Map<unknown, number> | undefined

  constructor(sought?: object) {
    this.#sought = sought
  }

  /** Lets go of the last value, and is then ready for another. */
  reset(): void {
    const { items, length } = this
    if (length > MOST_REUSED) this.items = []
    else for (let at = 0; at < length; at++) items[at] = undefined
    for (let at = 0; at < this.#seenCount; at++) this.#seen[at] = undefined
    this.length = this.#seenCount = 0
    this.#seenIndex = this.natives = undefined
  }

  add(value: unknown, depth: number): void {
    if (typeof value === 'object' && value !== null) this.#addObject(value, depth + 1)
    else if (typeof value === 'function' || typeof value === 'symbol') {
      throw new TypeError(`${describe(value)} cannot be cloned`)
    } else this.items[this.length++] = value
  }

  #addObject(value: object, depth: number): void {
    const earlier = this.#remember(value)
    if (earlier >= 0) return this.#mark(new Mark(Code.Repeat), earlier)
    if (depth > MAX_DEPTH) throw new RangeError(`it nests deeper than ${MAX_DEPTH} levels`)
    if (Array.isArray(value)) this.#addArray(value, depth)
    else if (Object.getPrototypeOf(value) === Object.prototype) this.#addMembers(value, depth)
    else this.#addInstance(value, depth)
  }

  /** Gives the index of an object met before, or -1. */
  #remember(value: object): number {
    const index = this.#seenIndex
    if (index) {
      const earlier = index.get(value)
      if (earlier === undefined) index.set(value, index.size)
      return earlier ?? -1
    }
    const seen = this.#seen
    for (let at = 0; at < this.#seenCount; at++) if (seen[at] === value) return at
    seen[this.#seenCount++] = value
    if (this.#seenCount > SCAN_LIMIT) this.#seenIndex = new Map(seen.map((it, at) => [it, at]))
    return -1
  }

  #addMembers(object: object, depth: number): void {
    let shape = emptyShape()
    const shapeAt = this.length++
    this.items[shapeAt] = shape
    let current = ''
    try {
      // Engines compile exactly this pairing of `for…in` and `hasOwnProperty` to direct loads.
      for (const key in object) {
        if (!hasOwnProperty.call(object, key)) continue
        current = key
        shape = shape.extend(key)
        this.add((object as Record<string, unknown>)[key], depth)
      }
    } catch (error) {
      if (/^[A-Za-z_$][\w$]*$/.test(current)) this.#failAt(`.${current}`, error)
      this.#failAt(`[${/^\d+$/.test(current) ? current : JSON.stringify(current)}]`, error)
    }
    this.items[shapeAt] = shape
  }

  #addArray(array: unknown[], depth: number): void {
    const { length } = array
    let dense = Object.values(array).length === length
    // As many named properties as holes would pass the count.
    for (let at = 0; dense && at < length; at++) dense = at in array
    if (!dense) {
      this.#mark(new Mark(Code.LooseArray), length)
      return this.#addMembers(array, depth)
    }
    this.#mark(ARRAY, length)
    let at = 0
    try {
      for (; at < length; at++) this.add(array[at], depth)
    } catch (error) {
      this.#failAt(`[${at}]`, error)
    }
  }

  #addInstance(value: object, depth: number): void {
    if (value instanceof Transfer) throw new TypeError('transfer() must wrap a whole reply')
    if (value instanceof Date) this.#mark(new Mark(Code.Date), Date.prototype.getTime.call(value))
    else if (value instanceof Map) {
      const entries = [...value]
      this.#mark(new Mark(Code.Map), entries.length)
      entries.forEach(([key, member], at) => {
        this.#addAt(`.keys()[${at}]`, key, depth)
        this.#addAt(`.get(${describe(key)})`, member, depth)
      })
    } else if (value instanceof Set) {
      const members = [...value]
      this.#mark(new Mark(Code.Set), members.length)
      members.forEach((member, at) => this.#addAt(`.values()[${at}]`, member, depth))
    } else if (toString.call(value) === '[object Object]') this.#addMembers(value, depth)
    else this.#addNative(value, depth)
  }

  #addNative(value: object, depth: number): void {
    if (value === this.#sought) throw value
    // A cause may be shared with the rest of the value, or be what nests too deep.
    const cause = value instanceof Error && Object.getOwnPropertyDescriptor(value, 'cause')
    const hasCause = cause && 'value' in cause
    const index = (this.natives ??= []).push(value) - 1
    this.#mark(new Mark(hasCause ? Code.NativeWithCause : Code.Native), index)
    if (hasCause) this.#addAt('.cause', cause.value, depth)
  }

  #mark(mark: Mark, detail: number): void {
    this.items[this.length++] = mark
    this.items[this.length++] = detail
  }

  #addAt(step: string, value: unknown, depth: number): void {
    try {
      this.add(value, depth)
    } catch (error) {
      this.#failAt(step, error)
    }
  }

  #failAt(step: string, error: unknown): never {
    ;(this.trail ??= []).push(step)
    throw error
  }
}
