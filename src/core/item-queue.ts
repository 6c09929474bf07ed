import { disposeKey } from './dispose.js'
import { discard, handOver } from './resources.js'
import type { Caller } from './results.js'

/** Values that wait for the reader of an async iterator. */
export class ItemQueue {
  // Two stacks make a queue whose every step is cheap; `shift` is not, on a long array.
  #incoming: unknown[] = []
  #outgoing: unknown[] = []
  readonly #readers: Caller[] = []
  #isEnded = false
  #failure: [error: unknown] | undefined
  readonly #onLeave: () => void
  readonly #onTake: (() => void) | undefined

  constructor(onLeave: () => void, onTake?: () => void) {
    this.#onLeave = onLeave
    this.#onTake = onTake
  }

  get size(): number {
    return this.#incoming.length + this.#outgoing.length
  }

  push(value: unknown): void {
    if (this.#isEnded) discard(value)
    else if (this.#readers.length) this.#readers.shift()!.resolve(this.#take(value))
    else this.#incoming.push(value)
  }

  /** The reader gets what waits, then the failure if there is one, and then nothing. */
  end(failure?: [error: unknown]): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.#failure = failure
    for (const reader of this.#readers.splice(0)) reader.resolve(this.#next())
  }

  clear(): void {
    for (const values of [this.#incoming, this.#outgoing]) values.splice(0).forEach(discard)
  }

  /** While `isCutShort`, what waits is not given out. */
  iterator(isCutShort?: () => unknown): AsyncIterableIterator<unknown> {
    const leave = async (value?: unknown): Promise<IteratorResult<unknown>> => {
      this.clear()
      this.end()
      this.#failure = undefined
      this.#onLeave()
      return { done: true, value: await value }
    }
    const dispose = disposeKey('asyncDispose')
    const iterator = {
      next: () => {
        if (isCutShort?.()) this.clear()
        return this.#next()
      },
      return: leave,
      throw: (error: unknown) => leave(Promise.reject(error)),
      [dispose]: leave,
      [Symbol.asyncIterator]: () => iterator,
    } as AsyncIterableIterator<unknown>
    return iterator
  }

  #next(): Promise<IteratorResult<unknown>> {
    if (this.size) {
      if (!this.#outgoing.length)
        [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), this.#outgoing]
      return Promise.resolve(this.#take(this.#outgoing.pop()))
    }
    return new Promise((resolve, reject) => {
      if (!this.#isEnded) this.#readers.push({ resolve, reject } as Caller)
      else if (this.#failure) reject(this.#failure[0])
      else resolve({ done: true, value: undefined })
      this.#failure = undefined
    })
  }

  #take(value: unknown): IteratorResult<unknown> {
    handOver(value)
    this.#onTake?.()
    return { done: false, value }
  }
}
