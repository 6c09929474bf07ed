/** Up to this many objects, scanning a list is faster than hashing each. */
const SCAN_LIMIT = 24

/** The objects of one value, numbered in the order met. */
export class Identities {
  count = 0
  #list: unknown[] = []
  /** Adding to a set is one look-up where a map needs two, so the map waits for the first repeat. */
  #set: Set<unknown> | undefined
  #indexes: Map<unknown, number> | undefined

  /** Gives the number of an object met before. Otherwise remembers it, and gives -1. */
  add(object: object): number {
    const list = this.#list
    const { count } = this
    if (count < SCAN_LIMIT) {
      for (let at = 0; at < count; at++) if (list[at] === object) return at
    } else if ((this.#set ??= new Set(list)).add(object).size === count) {
      const indexes = (this.#indexes ??= new Map())
      while (!indexes.has(object)) indexes.set(list[indexes.size], indexes.size)
      return indexes.get(object)
    }
    list[this.count++] = object
    return -1
  }

  clear(): void {
    if (this.#set) this.#list = []
    else for (let at = 0; at < this.count; at++) this.#list[at] = undefined
    this.count = 0
    this.#set = this.#indexes = undefined
  }
}
