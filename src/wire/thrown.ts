// Copies whatever was thrown, with all that native cloning drops, by whichever way copies values.
import { isObject } from '../base/checks.js'
import { chainOf, platformClassOf } from '../base/classes.js'
import { BusError } from '../base/errors.js'
import { cloneFailed } from './clone-failed.js'
import { MAX_DEPTH, tooDeep } from './depth.js'
import { define } from './members.js'

/** A thrown value, and apart from it its errors' fields, so that no `cause` chain is too long. */
export type Thrown = [
  value: unknown,
  ...fields: [holder: object, key: string, value: unknown, enumerable: boolean][],
]

/** Copies a value, but for the fields of its errors, which it adds to the set. Throws `CLONE_FAILED`. */
export type Take<Copy> = (value: unknown, errors: Set<Error>) => Copy

/** Enough for an error in a list, or in a wrapper. Further down lie sockets and whole apps. */
const RESCUED_LEVELS = 2
/** Each may have walked the whole value, so after so many only primitives are rescued. */
const MOST_FAILURES = 32

/** Gives the copy of a `Thrown`, and never throws. `discard` gets the copies that were only trials. */
export function copyThrown<Copy>(
  value: unknown,
  tag: string,
  take: Take<Copy>,
  discard?: (copy: Copy) => void,
): Copy {
  const thrown: Thrown = [value]
  const known = new Set<Error>()
  /** The errors whose fields are yet to be added, with how deep each lies. */
  const unread: [Error, number][] = []
  let failures = 0

  /** Gives the value, or else, for so many levels, an object with the fields that can be copied. */
  const rescue = (it: unknown, levels: number, depth: number): unknown => {
    const errors = new Set<Error>()
    try {
      const trial = take(it, errors)
      discard?.(trial)
    } catch (failure) {
      if (isObject(it)) failures++
      if (!levels || !isObject(it)) throw failure
      const { length } = thrown
      const holder = Array.isArray(it) ? [] : {}
      const keys = (failure as BusError).path === 'error' ? [] : Object.keys(it)
      // Any object may serve as an error. Where it has its message from does not matter.
      for (const key of new Set('message' in it ? [...keys, 'message'] : keys))
        addField(it, key, levels - 1, depth, holder)
      if (thrown.length === length) throw failure
      return holder
    }
    for (const error of errors) if (known.size < known.add(error).size) unread.push([error, depth])
    return it
  }
  const addField = (
    from: object,
    key: string,
    levels: number,
    depth: number,
    holder = from,
  ): void => {
    try {
      const found: unknown = Reflect.get(from, key)
      if (holder !== from && isObject(found) && failures > MOST_FAILURES) return
      const { value: stored, enumerable = false } = Object.getOwnPropertyDescriptor(from, key) ?? {}
      // A stored chain of errors ends, however long it is. One that getters make may not.
      const field = rescue(found, levels, stored instanceof Error ? depth : depth + 1)
      thrown.push([holder, key, field, enumerable])
    } catch {
      // A field that cannot be copied is left out, so that the rest of the error arrives.
    }
  }

  try {
    thrown[0] = rescue(value, RESCUED_LEVELS, 0)
    while (unread.length) {
      const [error, depth] = unread.pop()!
      if (depth > MAX_DEPTH) throw tooDeep()
      for (const key of fieldsOf(error))
        addField(error, key, /^(cause|errors?|suppressed)$/.test(key) ? RESCUED_LEVELS : 0, depth)
    }
    return take(thrown, known)
  } catch (failure) {
    const { message, path } =
      failure instanceof BusError ? failure : cloneFailed(tag, 'error', failure)
    // Without its cause, which could be the very thing that cannot be copied.
    const error = new BusError('CLONE_FAILED', message, { tag, path: path! })
    return copyThrown(error, tag, take, discard)
  }
}

/** Gives what was thrown, with its errors' fields in their places. */
export function restoreThrown([value, ...fields]: Thrown): unknown {
  for (const [holder, key, field, enumerable] of fields) define(holder, key, field, enumerable)
  return value
}

/** Its own, and those that a kind of `DOMException` keeps behind getters, such as `quota`. */
function fieldsOf(error: Error): string[] {
  const kinds = chainOf(Object.getPrototypeOf(error)).filter((it) =>
    /.Error$/.test(platformClassOf(it)),
  )
  const keys = [...Object.getOwnPropertyNames(error), ...kinds.flatMap(Object.keys)]
  return keys.filter((key) => key !== 'stack' && key !== 'message')
}
