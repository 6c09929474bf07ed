import { check, isReference } from '../base/checks.js'
import type { Remote } from './types.js'

/** A property shows through a reactive proxy, as membership of a set would not. */
const MARK = /* @__PURE__ */ Symbol('remote')

/** The marked values that take no property. */
let sealed: WeakSet<object> | undefined

/** The same as `isMarked`, from the first mark on. Until then no value need be searched for one. */
export let findsMarks: typeof isMarked | undefined

export function isMarked(value: object): boolean {
  return Object.hasOwn(value, MARK) || !!sealed?.has(value)
}

/**
 * Marks an object or a function to stay on this thread instead of being copied, and returns it.
 * Where it appears in a method's arguments or result, the other thread receives a handle to it.
 * @example prepare: (sql: string) => remote(new Statement(sql))
 */
export function remote<Value extends object>(value: Value): Remote<Value> {
  check(isReference(value), 'what remote() marks', 'an object or a function', value)
  findsMarks = isMarked
  try {
    Object.defineProperty(value, MARK, { configurable: true })
  } catch {
    ;(sealed ??= new WeakSet()).add(value)
  }
  return value as Remote<Value>
}
