/** The latest `limit` items. It takes memory only as it fills. */
export class Ring<Item> {
  readonly #limit: number
  #items: Item[] = []
  #next = 0

  constructor(limit: number) {
    this.#limit = limit
  }

  /** The item that the next one will push out, once it is full. */
  get expiring(): Item | undefined {
    return this.#items[this.#next]
  }

  add(item: Item): void {
    this.#items[this.#next] = item
    if (++this.#next === this.#limit) this.#next = 0
  }

  /** A copy, oldest first. */
  toArray(): Item[] {
    return this.#items.slice(this.#next).concat(this.#items.slice(0, this.#next))
  }

  clear(): void {
    this.#items = []
    this.#next = 0
  }
}
