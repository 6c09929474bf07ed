import { check, isObject } from '../base/checks.js'
import { chainOf } from '../base/classes.js'
import { BusError } from '../base/errors.js'
import type { ErrorClass } from '../core/events/types.js'
import { define } from './members.js'

/** All that it takes to make an error again, but for its fields. */
export type ErrorHead = [
  name: string,
  message: string | undefined,
  stack: unknown,
  ...classes: string[],
]

export type Revive = (head: ErrorHead) => Error

const STANDARD = /^(Eval|Range|Reference|Syntax|Type|URI)Error$/

/**
 * An error's head, and perhaps its cause. One in a thrown value keeps its classes, and is added to
 * `thrown`. Any other keeps what `structuredClone` keeps.
 */
export function membersOfError(error: Error, thrown: Set<Error> | undefined): unknown[] {
  const name = String(error.name)
  const kept = thrown || STANDARD.test(name) ? name : 'Error'
  const classes = thrown
    ? chainOf(Object.getPrototypeOf(error)).map((link) => String(link.constructor.name))
    : [kept]
  const message = String(error.message)
  const hasMessage = message || Object.hasOwn(error, 'message')
  // `Error.prepareStackTrace` may give anything.
  const stack = isObject(error.stack) ? undefined : error.stack
  const head: ErrorHead = [kept, hasMessage ? message : undefined, stack, ...classes]
  thrown?.add(error)
  const cause = !thrown && Object.getOwnPropertyDescriptor(error, 'cause')
  return cause && 'value' in cause ? [head, cause.value] : [head]
}

/** Gives a function that makes errors again, in the classes that this side knows. */
export function createReviver(listed: readonly ErrorClass[] = []): Revive {
  check(Array.isArray(listed) && listed.every(isErrorClass), 'errors', 'a list of classes', listed)
  let byName: Map<string, ErrorClass> | undefined
  return ([name, message, stack, ...classes]) => {
    // A minifier gives unrelated classes the same short name in different bundles.
    const names = [name, ...classes.filter((it) => it.length > 2)]
    byName ??= new Map(listed.flatMap(namesOf)).set('BusError', BusError)
    const known =
      names.map((it) => byName!.get(it)).find(Boolean) ?? classes.map(builtIn).find(Boolean)
    const error = classes.includes('DOMException')
      ? new DOMException(message, name)
      : new Error(message)
    if (known) Object.setPrototypeOf(error, known.prototype)
    if (error.name !== name) define(error, 'name', name, false)
    define(error, 'stack', stack, false)
    return error
  }
}

function isErrorClass(value: unknown): value is ErrorClass {
  return Object(value).prototype instanceof Error
}

function builtIn(name: string): ErrorClass | undefined {
  if (!/.Error$/.test(name)) return undefined
  return [globalThis, globalThis.WebAssembly].map((it) => Object(it)[name]).find(isErrorClass)
}

/** A class answers to its own name and, since that may be minified, to its instances' `name`. */
function namesOf(Class: ErrorClass): [string, ErrorClass][] {
  const names = [Class.name]
  for (const Probed of [Class, Object.getPrototypeOf(Class) as ErrorClass]) {
    try {
      names.push(new (Probed as new (...args: unknown[]) => Error)('', {}, {}).name)
    } catch {
      names.push(Probed.prototype?.name)
    }
  }
  const [className, own, inherited] = names
  return (own === inherited ? [className!] : [className!, own!]).map((name) => [name, Class])
}
