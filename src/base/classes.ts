const { getPrototypeOf } = Object
const platformClasses = /* @__PURE__ */ new WeakMap<object, string>()

/** A prototype and those above it, nearest first, without the `Object.prototype` at the top. */
export function chainOf(prototype: object | null): object[] {
  const chain: object[] = []
  for (let link = prototype; link && getPrototypeOf(link); link = getPrototypeOf(link))
    chain.push(link)
  return chain
}

/**
 * The name of the platform's class that a prototype rests on, in any realm, or '' if it is all the
 * app's own. Every class of errors but `DOMException` gives 'Error'.
 */
export function platformClassOf(prototype: object | null): string {
  if (!prototype) return ''
  let name = platformClasses.get(prototype)
  if (name === undefined) {
    name = ''
    for (const link of chainOf(prototype)) {
      // The platform's tags are read-only values, also on the classes that Node writes in JavaScript.
      const tag = Object.getOwnPropertyDescriptor(link, Symbol.toStringTag)
      if (tag?.configurable && tag.writable === false) {
        name = String(tag.value)
        break
      }
      const Class = Object.hasOwn(link, 'constructor') && link.constructor
      if (Class && /\[native code]\s*}$/.test(String(Class))) name = Class.name
    }
    platformClasses.set(prototype, name)
  }
  return name
}

/** Whether a value is an error of any realm. */
export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true
  return /^(Error|DOMException)$/.test(platformClassOf(getPrototypeOf(Object(value))))
}
