import { chainOf } from '../core/classes.js'
import type { Copier } from '../wire/index.js'
import { entriesOf, valuesOf } from '../wire/members.js'
import { define } from '../wire/thrown.js'

/** An object that holds only so many primitives is quicker to look at again than to remember. */
const FEW_MEMBERS = 32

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

  const membersOf = (value: object, kind = kindOf(value)): unknown[] => {
    if (kind === '[object Array]') return valuesOf(value as unknown[])
    if (kind === '[object Map]' || kind === '[object Set]')
      return entriesOf(value, kind === '[object Map]')
    // What a codec encodes is its own business.
    const isCoded = coders.size && chainOf(value).some((link) => coders.get(link)?.pack)
    return kind !== '[object Object]' || isCoded ? [] : Object.values(value)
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
    else for (const [key, it] of Object.entries(original)) define(copy, key, swap(it), true)
  }
  return swap(root) as Root
}

function kindOf(value: object): string {
  return Object.prototype.toString.call(value)
}

function emptyLike(value: object, kind = kindOf(value)): object {
  if (kind === '[object Map]') return new Map()
  if (kind === '[object Set]') return new Set()
  return Array.isArray(value) ? Array(value.length) : Object.create(Object.getPrototypeOf(value))
}
