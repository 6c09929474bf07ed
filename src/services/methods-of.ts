// Which members of an object other threads may call.
import { check, checkObject, isThenable } from '../base/checks.js'
import { chainOf } from '../base/classes.js'

type Method = (...args: unknown[]) => unknown

/** An object and those that it inherits from, without `Object.prototype`. */
function linksOf(object: object): object[] {
  return [object, ...chainOf(Object.getPrototypeOf(object))]
}

/** Bundlers and compilers write a module's exports as getters, which an app's own must not be taken for. */
function isExport(
  object: object,
  { get, set, enumerable, configurable }: PropertyDescriptor,
): boolean {
  if (!get || set || !enumerable) return false
  if (Object.getOwnPropertyDescriptor(object, Symbol.toStringTag)?.value === 'Module') return true
  // Freezing makes any getter look like one, but a frozen module has no prototype.
  const prototype: object | null = Object.getPrototypeOf(object)
  return (
    !configurable && (!prototype || (Object.isExtensible(object) && !chainOf(prototype).length))
  )
}

/** The method with this name, own or inherited, if there is one. None of the app's getters runs. */
export function methodOf(object: object, name: string): Method | undefined {
  if (name === 'constructor') return undefined
  let link: object | null = object
  while (link && !Object.hasOwn(link, name)) link = Object.getPrototypeOf(link)
  if (!link || (link !== object && !Object.getPrototypeOf(link))) return undefined
  const found = Object.getOwnPropertyDescriptor(link, name)!
  const isMethod =
    typeof (isExport(link, found) ? Reflect.get(link, name) : found.value) === 'function'
  return isMethod ? (object as Record<string, Method>)[name] : undefined
}

/** Lists the methods of an object, and throws unless it can be served. `what` is what to call it. */
export function servedMethodsOf(what: string, object: object): string[] {
  checkObject(what, object)
  check(!isThenable(object), what, 'awaited first', object)
  const names = new Set(linksOf(object).flatMap((link) => Object.getOwnPropertyNames(link)))
  const methods = [...names].filter((name) => methodOf(object, name))
  check(methods.length, what, 'an object with methods', object)
  return methods
}
