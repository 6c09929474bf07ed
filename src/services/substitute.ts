import { chainOf } from '../core/classes.js'
import type { Copier } from '../wire/index.js'
import { put } from '../wire/frame-reader.js'
import { entriesOf } from '../wire/members.js'

/** An object that holds only so many primitives is quicker to look at again than to remember. */
const FEW_MEMBERS = 32
const LIKELY_SPARSE = 2 ** 24
const { hasOwnProperty, toString } = Object.prototype
const CONTAINERS: Record<string, new () => object> = {
  '[object Object]': Object,
  '[object Map]': Map,
  '[object Set]': Set,
}

export function isReference(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function'
}

/**
 * Gives a value in which objects and functions, at any depth, have what `standInFor` gives in their
 * place. Only the containers on the way to those are copied, and the value itself is not changed.
 */
export function substitute<Root extends object>(
  root: Root,
  { coders }: Copier,
  standInFor: (value: object) => object | undefined,
): Root {
  const parents = new Map<unknown, object[]>()
  const standIns = new Map<unknown, unknown>()

  // Members and their parents in turn. With no recursion, no depth is too great.
  const stack: object[] = [root, root]
  const meet = (member: unknown, parent: object): unknown =>
    isReference(member) && stack.push(member, parent)

  /** Gives how many it has. No list of them is made, which would take longer than all the rest. */
  const meetMembers = (value: object): number => {
    const Class = classOf(value)
    let count = 0
    if (Class === Object) {
      // What a codec encodes is its own business.
      if (coders.size && chainOf(value).some((link) => coders.get(link)?.pack)) return 0
      for (const key in value) {
        count++
        if (hasOwnProperty.call(value, key)) meet(value[key as never], value)
      }
    } else if (Class) {
      let list = Class === Array ? (value as unknown[]) : entriesOf(value, Class === Map)
      if (list.length > LIKELY_SPARSE) list = Object.values(list)
      while (count < list.length) meet(list[count++], value)
    }
    return count
  }

  for (let parent; (parent = stack.pop());) {
    const value = stack.pop()!
    if (parents.get(value)?.push(parent)) continue
    const standIn = standInFor(value)
    const { length } = stack
    try {
      if (standIn) standIns.set(value, standIn)
      else if (meetMembers(value) <= FEW_MEMBERS && stack.length === length) continue
    } catch {
      // Copying meets the same throw, and can tell its path.
    }
    parents.set(value, [parent])
  }

  const copied: object[] = []
  // The loop also meets the containers that it adds.
  for (const [value] of standIns) {
    for (const parent of parents.get(value)!) {
      if (standIns.has(parent)) continue
      standIns.set(parent, emptyLike(parent))
      copied.push(parent)
    }
  }
  const swap = (member: unknown): unknown => standIns.get(member) ?? member
  for (const original of copied) {
    const copy = swap(original) as object
    const entries = original as Map<unknown, unknown>
    if (copy instanceof Map) entries.forEach((it, key) => copy.set(swap(key), swap(it)))
    else if (copy instanceof Set) entries.forEach((it) => copy.add(swap(it)))
    else for (const [key, it] of Object.entries(original)) put(copy, key, swap(it))
  }
  return swap(root) as Root
}

/** Which kind of container it is, if any. A tag also shows one of another realm, or an observable. */
function classOf(value: object): (new () => object) | undefined {
  if (Array.isArray(value)) return Array
  return Object.getPrototypeOf(value) === Object.prototype
    ? Object
    : CONTAINERS[toString.call(value)]
}

function emptyLike(value: object): object {
  if (Array.isArray(value)) return Array(value.length)
  const Class = classOf(value)!
  return Class === Object
    ? Object.create(Object.getPrototypeOf(value) ?? Object.prototype)
    : new Class()
}
