import { disposeKey } from '../../base/dispose.js'
import { Queue } from '../../base/queue.js'
import { discard, handOver } from '../../base/resources.js'
import type { Caller } from '../events/results.js'

/** Values that wait for the reader of an async iterator. */
export class ItemQueue {
  readonly #values = new Queue<unknown>()
  readonly #readers = new Queue<Caller>()
  #isEnded = false
  #failure: [error: unknown] | undefined
  readonly #onLeave: () => unknown
  readonly #onTake: (() => void) | undefined

  /** `return` resolves once what `onLeave` gives has. */
  constructor(onLeave: () => unknown, onTake?: () => void) {
    this.#onLeave = onLeave
    this.#onTake = onTake
  }

  get size(): number {
    return this.#values.size
  }

  push(value: unknown): void {
    if (this.#isEnded) discard(value)
    else if (this.#readers.size) this.#readers.shift()!.resolve(this.#take(value))
    else this.#values.push(value)
  }

  /** The reader gets what waits, then the failure if there is one, and then nothing. */
  end(failure?: [error: unknown]): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.#failure = failure
    while (this.#readers.size) this.#readers.shift()!.resolve(this.#next())
  }

  clear(): void {
    while (this.size) discard(this.#values.shift())
  }

  /** While `isCutShort`, what waits is not given out. */
  iterator(isCutShort?: () => unknown): AsyncIterableIterator<unknown> {
    const leave = async (value?: unknown): Promise<IteratorResult<unknown>> => {
      this.clear()
      this.end()
      this.#failure = undefined
      await this.#onLeave()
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
    if (this.size) return Promise.resolve(this.#take(this.#values.shift()))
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
