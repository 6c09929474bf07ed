/** First in, first out. Two stacks make every step cheap; `shift` is not, on a long array. */
export class Queue<Item> {
  #incoming: Item[] = []
  #outgoing: Item[] = []

  get size(): number {
    return this.#incoming.length + this.#outgoing.length
  }

  push(item: Item): void {
    this.#incoming.push(item)
  }

  shift(): Item | undefined {
    if (!this.#outgoing.length)
      [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), this.#outgoing]
    return this.#outgoing.pop()
  }
}
