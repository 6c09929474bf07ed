import { isError } from './classes.js'

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null
}

export function isReference(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function'
}

/** An array that can be looped over. A message of a few bytes can hold one with billions of holes. */
export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.length < 2 ** 20
}

export function checkList<List>(name: string, value: List): List {
  check(isList(value), name, 'an array', value)
  return value
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function'
}

/** Refuses misuse with a `TypeError` that names the argument and what it should have been. */
export function check(valid: unknown, name: string, expected: string, got: unknown): asserts valid {
  if (!valid) throw new TypeError(`threadbus: ${name} must be ${expected}, not ${describe(got)}`)
}

export function checkFunction(name: string, value: unknown): void {
  check(typeof value === 'function', name, 'a function', value)
}

export function checkObject(name: string, value: unknown): void {
  check(isObject(value), name, 'an object', value)
}

export function checkName(name: string, value: unknown): void {
  check(typeof value === 'string' && value, name, 'a name', value)
}

export function checkDuration(name: string, ms: number | undefined): void {
  check(ms === undefined || (typeof ms === 'number' && ms >= 0), name, '0 ms or more', ms)
}

export function checkCount(name: string, count: number): void {
  const whole = Number.isInteger(count) || count === Infinity
  check(whole && count > 0, name, 'a whole number above 0', count)
}

export function checkSignal(signal: AbortSignal | undefined): void {
  check(signal === undefined || signal?.addEventListener, 'signal', 'an AbortSignal', signal)
}

/** A short description of any value, safe to put in a message. */
export function describe(value: unknown): string {
  if (typeof value === 'function') return 'a function'
  if (!isObject(value)) return typeof value === 'string' ? JSON.stringify(value) : String(value)
  try {
    if (isError(value)) return `${value.name}: ${value.message}`
    return Object.prototype.toString.call(value)
  } catch {
    return 'an object'
  }
}
