/** Up to this many objects, scanning a list is faster than hashing each. */
const SCAN_LIMIT = 24

/** The objects of one value, numbered in the order met. */
export class Identities {
  count = 0
  readonly #first: unknown[] = []
  /** Adding to a set is one look-up where a map needs two, so the map waits for the first repeat. */
  #set: Set<unknown> | undefined
  #indexes: Map<unknown, number> | undefined
  #unindexed: Iterator<unknown> | undefined

  /** Gives the number of an object met before. Otherwise remembers it, and gives -1. */
  add(object: object): number {
    const first = this.#first
    const { count } = this
    if (count < SCAN_LIMIT) {
      for (let at = 0; at < count; at++) if (first[at] === object) return at
      first[count] = object
    } else if ((this.#set ??= new Set(first)).add(object).size === count) {
      const indexes = (this.#indexes ??= new Map())
      const unindexed = (this.#unindexed ??= this.#set.values())
      while (!indexes.has(object)) indexes.set(unindexed.next().value, indexes.size)
      return indexes.get(object)
    }
    this.count++
    return -1
  }

  clear(): void {
    for (let at = Math.min(this.count, SCAN_LIMIT); at--;) this.#first[at] = undefined
    this.count = 0
    this.#set = this.#indexes = this.#unindexed = undefined
  }
}
