// Copying by the platform alone, which needs none of the codec's code.
import { checkList, isObject } from '../base/checks.js'
import { isError, platformClassOf } from '../base/classes.js'
import { remembered } from '../base/remembered.js'
import { isCloneable } from '../base/resources.js'
import { cloneFailed, type Part } from './clone-failed.js'
import { membersOfError, type ErrorHead, type Revive } from './errors.js'
import { entriesOf, stepInto, stepTo } from './members.js'
import { refusalOfProxy } from './natives.js'
import { substitute } from './substitute.js'
import { copyThrown, restoreThrown, type Thrown } from './thrown.js'
import { Code } from './tokens.js'

/** Each step of a path costs a copy of all that lies below it. */
const LONGEST_PATH = 32

/** A thrown value as plain data, with a head in the place of each error. Those are known by identity. */
export type FlatThrown = [thrown: Thrown, heads: ErrorHead[]]

/** The `CLONE_FAILED` of a value that the platform has refused. */
export function refusalOf(value: unknown, tag: string, part: Part, cause: unknown): Error {
  const above = new Set<unknown>()
  let path: string = part
  try {
    while (isObject(value) && above.add(value).size <= LONGEST_PATH) {
      const parent = value
      const code = parent instanceof Map ? Code.Map : parent instanceof Set && Code.Set
      const keys = code ? entriesOf(parent, code === Code.Map) : Object.keys(parent)
      const stem = path
      const isInside = keys.some((key, at) => {
        path = stem + (code ? stepInto(code, keys, at) : stepTo(key as string))
        value = code ? key : parent[key as string]
        return !above.has(value) && !isCloneable(value)
      })
      if (isInside) continue
      ;[path, value] = [stem, undefined]
      // Of the app's own objects, the platform refuses only a proxy for what it is.
      if (!platformClassOf(Object.getPrototypeOf(parent)) && !isCloneable(parent))
        cause = refusalOfProxy(parent)
    }
  } catch {
    // A getter has thrown, and the path leads to it.
  }
  return cloneFailed(tag, path, cause)
}

export function flattenThrown(value: unknown, tag: string): FlatThrown {
  return copyThrown(value, tag, (it, errors) => {
    const heads = new Map<object, unknown>()
    const [flat] = substitute([it], isError, (error) =>
      remembered(heads, error, () => membersOfError(error as Error, errors)[0]),
    )
    try {
      return structuredClone([flat, [...heads.values()]]) as FlatThrown
    } catch (cause) {
      throw refusalOf(flat, tag, 'error', cause)
    }
  })
}

export function reviveThrown([thrown, heads]: FlatThrown, revive: Revive): unknown {
  const errors = new Map<object, Error>(
    checkList('errors', heads).map((head) => [head, revive(checkList('an error', head))]),
  )
  const isHead = (it: object): boolean => errors.has(it)
  return restoreThrown(
    substitute(checkList('an error', thrown), isHead, (head) => errors.get(head)) as Thrown,
  )
}
