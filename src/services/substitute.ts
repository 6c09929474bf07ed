import { chainOf } from '../core/classes.js'
import type { Copier } from '../wire/index.js'
import { put } from '../wire/frame-reader.js'
import { entriesOf, valuesOf } from '../wire/members.js'

/** An object that holds only so many primitives is quicker to look at again than to remember. */
const FEW_MEMBERS = 32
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

  const membersOf = (value: object): unknown[] => {
    if (Array.isArray(value)) return valuesOf(value)
    const Class = classOf(value)
    if (Class && Class !== Object) return entriesOf(value, Class === Map)
    // What a codec encodes is its own business.
    const isCoded = coders.size && chainOf(value).some((link) => coders.get(link)?.pack)
    return Class && !isCoded ? Object.values(value) : []
  }

  // Members and their parents in turn. With no recursion, no depth is too great.
  const stack: object[] = [root, root]
  for (let parent; (parent = stack.pop());) {
    const value = stack.pop()!
    if (parents.get(value)?.push(parent)) continue
    const standIn = standInFor(value)
    const { length } = stack
    let members: unknown[] = []
    try {
      if (standIn) standIns.set(value, standIn)
      else members = membersOf(value)
    } catch {
      // Copying meets the same throw, and can tell its path.
    }
    for (let at = members.length; at--;)
      if (isReference(members[at])) stack.push(members[at] as object, value)
    if (standIn || stack.length > length || members.length > FEW_MEMBERS)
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
  return CONTAINERS[Object.prototype.toString.call(value)]
}

function emptyLike(value: object): object {
  if (Array.isArray(value)) return Array(value.length)
  const Class = classOf(value)!
  return Class === Object
    ? Object.create(Object.getPrototypeOf(value) ?? Object.prototype)
    : new Class()
}
