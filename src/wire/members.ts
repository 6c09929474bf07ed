import { describe } from '../base/checks.js'
import { Code } from './tokens.js'

/** The keys and values of a `Map` in turn, or the members of a `Set`. */
export function entriesOf(collection: object, isMap: boolean): unknown[] {
  const members: unknown[] = []
  const add = (value: unknown, key: unknown): unknown =>
    isMap ? members.push(key, value) : members.push(value)
  try {
    // A subclass may iterate in a way of its own.
    ;(isMap ? Map : Set).prototype.forEach.call(collection, add)
  } catch {
    // A reactive proxy or an observable holds no entries itself.
    ;(collection as Map<unknown, unknown>).forEach(add)
  }
  return members
}

const LONG_ARRAY = 1000

/** An array's elements, then its named properties. Nothing quicker shows those, and each getter runs once. */
export function valuesOf(array: unknown[]): unknown[] {
  // JavaScriptCore, known by its errors, lists a long array's values ten times slower than it clones numbers.
  const isWorthCloning = array.length > LONG_ARRAY && startsWithNumber(array) && 'line' in Error()
  return (isWorthCloning && cloneNumbers(array)) || Object.values(array)
}

function startsWithNumber(array: unknown[]): boolean {
  return typeof Object.getOwnPropertyDescriptor(array, 0)?.value === 'number'
}

/** Gives the elements of an array that has only numbers, and no named properties. */
function cloneNumbers(array: unknown[]): number[] | undefined {
  try {
    const clone = structuredClone(array)
    const numbers = clone.splice(0)
    let count = 0
    for (let at = 0; at < numbers.length; at++) {
      if (typeof numbers[at] === 'number') numbers[count++] = numbers[at]
      else if (at in numbers) return undefined
    }
    numbers.length = count
    return Object.keys(clone).length ? undefined : (numbers as number[])
  } catch {
    return undefined
  }
}

/** Whether an array with this many values has neither holes nor named properties. */
export function isDense(array: unknown[], count: number): boolean {
  if (array.length !== count) return false
  // As many named properties as holes would pass the count.
  for (let at = 0; at < count; at++) if (!(at in array)) return false
  return true
}

/** Whether a list is all numbers, and takes little more room as doubles. */
export function isFractions(values: unknown[]): boolean {
  let fractions = 0
  for (let at = 0; at < values.length; at++) {
    const value = values[at]
    if (typeof value !== 'number') return false
    if ((value | 0) !== value) fractions++
  }
  return fractions * 2 > values.length
}

/** An array's length, then its keys and values in turn. */
export function looseMembersOf(array: unknown[], values: unknown[]): unknown[] {
  const { length } = array
  let keys: (number | string)[] = []
  // Spelling out indexes is slow, so it is left for arrays that are mostly holes, or have names.
  if (length < values.length * 4) for (let at = 0; at < length; at++) if (at in array) keys.push(at)
  if (keys.length !== values.length) keys = Object.keys(array)
  const members = Array<unknown>(1 + 2 * keys.length).fill(length)
  for (let at = 0; at < keys.length; at++) {
    members[2 * at + 1] = keys[at]
    members[2 * at + 2] = values[at]
  }
  return members
}

/** The step of a path that leads to a property. */
export function stepTo(key: string): string {
  if (/^[A-Za-z_$][\w$]*$/.test(key)) return `.${key}`
  return `[${/^\d+$/.test(key) ? key : JSON.stringify(key)}]`
}

/** The step of a path that leads to a member of a list. */
export function stepInto(code: Code, members: unknown[], at: number): string {
  if (code === Code.Array) return `[${at}]`
  if (code === Code.Set) return `.values()[${at}]`
  if (code === Code.Error) return '.cause'
  if (code === Code.LooseArray) return stepTo(members[at - 1] as string)
  return at % 2 ? `.get(${describe(members[at - 1])})` : `.keys()[${at / 2}]`
}

export function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true })
}

/** Makes an own property, whatever setter or `__proto__` the target inherits. */
export function put(target: object, key: string, value: unknown): void {
  if (key in Object.getPrototypeOf(target)) define(target, key, value, true)
  else (target as Record<string, unknown>)[key] = value
}
