import { check } from '../core/checks.js'
import { isReference } from './substitute.js'
import type { Remote } from './types.js'

export const marked = new WeakSet<object>()

/**
 * Marks an object or a function as one that stays where it is. In the arguments or the result of a
 * method, the far side gets a handle to it.
 * @example prepare: (sql: string) => remote(new Statement(sql))
 */
export function remote<Value extends object>(value: Value): Remote<Value> {
  check(isReference(value), 'what remote() marks', 'an object or a function', value)
  marked.add(value)
  return value as Remote<Value>
}
