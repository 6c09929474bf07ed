import { isReference } from '../base/checks.js'
import { chainOf } from '../base/classes.js'
import type { Coder } from '../core/events/codec.js'
import { MAX_DEPTH } from './depth.js'
import { entriesOf, put } from './members.js'

/** An object that holds only so many primitives is quicker to look at again than to remember. */
const FEW_MEMBERS = 32
const LIKELY_SPARSE = 2 ** 24
const { hasOwnProperty, toString } = Object.prototype
const CONTAINERS: Record<string, new () => object> = {
  '[object Object]': Object,
  '[object Map]': Map,
  '[object Set]': Set,
}

/**
 * Gives a list in which the objects and functions that are sought, at any depth, have stand-ins in
 * their place. Only the containers on the way to those are copied, and the list itself is not changed.
 */
export function substitute(
  root: unknown[],
  isSought: (value: object) => boolean,
  standInFor: (value: object, holder: object) => unknown,
  coders?: ReadonlyMap<string | object, Coder>,
): unknown[] {
  const parents = new Map<unknown, object[]>()
  const copies = new Map<unknown, object>()
  let isTooDeep = false

  const visit = (value: object, parent: object, depth: number): void => {
    if (parents.get(value)?.push(parent)) return
    try {
      if (isSought(value)) return void (copies.has(parent) || copies.set(parent, emptyLike(parent)))
      // Getters can make a value endless. Copying gives up at the same depth, and tells the path.
      if ((isTooDeep ||= depth > MAX_DEPTH + 1)) return
      const Class = classOf(value)
      // What a codec encodes is its own business.
      if (!Class || (coders?.size && chainOf(value).some((it) => coders.get(it)?.pack))) return
      let count = 0
      let isKnown = false
      const meet = (member: unknown): void => {
        if (!isKnown && (++count > FEW_MEMBERS || isReference(member)))
          isKnown = !!parents.set(value, [parent])
        if (isReference(member)) visit(member, value, depth + 1)
      }
      if (Class === Object) {
        for (const key in value) if (hasOwnProperty.call(value, key)) meet(value[key as never])
      } else {
        let list = Class === Array ? (value as unknown[]) : entriesOf(value, Class === Map)
        if (list.length > LIKELY_SPARSE) list = Object.values(list)
        for (let at = 0; at < list.length; at++) meet(list[at])
      }
    } catch {
      // Copying meets the same throw, and can tell its path.
    }
  }
  visit(root, root, 0)

  // The loop also meets the containers that it adds.
  for (const [value] of copies)
    for (const parent of parents.get(value)!)
      if (!copies.has(parent)) copies.set(parent, emptyLike(parent))
  for (const [original, copy] of copies as Map<Map<unknown, unknown>, object>) {
    const swap = (member: unknown): unknown =>
      copies.get(member) ??
      (isReference(member) && isSought(member) ? standInFor(member, original) : member)
    if (copy instanceof Map) original.forEach((it, key) => copy.set(swap(key), swap(it)))
    else if (copy instanceof Set) original.forEach((it) => copy.add(swap(it)))
    else for (const [key, it] of Object.entries(original)) put(copy, key, swap(it))
  }
  return (copies.get(root) as unknown[] | undefined) ?? root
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
