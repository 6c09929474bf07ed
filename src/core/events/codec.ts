import { check, checkFunction, checkObject, describe } from '../../base/checks.js'
import { platformClassOf } from '../../base/classes.js'

declare const brand: unique symbol

/**
 * Lets the instances of a class keep their class when they are copied to another thread. Make one
 * with `codec()`, and list it in the option `codecs`.
 */
export interface Codec {
  readonly name: string
  readonly [brand]: true
}

/** A codec, as the copying sees it. */
export interface Coder {
  readonly name: string
  readonly prototype: object
  /** Without it, an instance crosses as its own fields. */
  readonly pack: ((instance: object) => unknown) | undefined
  /** Gives the instance for what `pack` gave, or else an empty one for the fields. */
  unpack(isPacked: boolean, data: unknown): unknown
}

/**
 * Makes a codec, which lets the instances of a class keep their class on another thread. List it in
 * the `codecs` of the bus and of every registry. Without `encode` and `decode`, the copy is a new
 * object with the class's prototype and the instance's own fields.
 * @example codec(URL, { name: 'URL', encode: (url) => url.href, decode: (href) => new URL(href) })
 */
export function codec<Instance extends object, Data>(
  // Either form is enough: a constructor may be private, and `Buffer` declares no prototype.
  Class: (abstract new (...args: never) => Instance) | { readonly prototype: Instance },
  options:
    | { name: string; encode?: never; decode?: never }
    | { name: string; encode: (instance: Instance) => Data; decode: (data: Data) => Instance },
): Codec {
  const prototype: object | undefined = typeof Class === 'function' ? Class.prototype : undefined
  check(prototype && Object.getPrototypeOf(prototype), "a codec's class", 'a class', Class)
  checkObject("a codec's options", options)
  const { name, encode, decode } = options
  check(typeof name === 'string' && name, "a codec's name", 'a string that is not empty', name)
  // What a platform class holds is not in its fields.
  const base = platformClassOf(prototype)
  if (encode || decode || base) {
    const subject = `the codec "${name}"${base && `, whose class rests on ${base},`}`
    checkFunction(`encode of ${subject}`, encode)
    checkFunction(`decode of ${subject}`, decode)
  }
  const run = <Input>(convert: (input: Input) => unknown, input: Input): unknown => {
    try {
      return convert(input)
    } catch (cause) {
      throw new Error(`the codec "${name}" threw ${describe(cause)}`, { cause })
    }
  }
  const coder: Coder = {
    name,
    prototype,
    pack: encode && ((instance) => run(encode, instance as Instance)),
    unpack(isPacked, data) {
      if (isPacked === !decode) throw new Error(`the codec "${name}" has encode on one side only`)
      return decode ? run(decode, data as Data) : Object.create(prototype)
    },
  }
  return coder as unknown as Codec
}
