import { closedError } from '../core/errors.js'
import type { Caller } from '../core/results.js'
import { coalesce } from '../core/timing.js'

/** Producers that wait for room. */
export class Capacity {
  /** Two stacks make a queue whose every step is cheap. */
  readonly #incoming: Caller[] = []
  #outgoing: Caller[] = []
  readonly #grantSoon: () => void

  constructor(hasRoom: () => boolean, isClosing: () => boolean) {
    // One a microtask, so that each producer has sent its event before the next is told there is room.
    this.#grantSoon = coalesce(() => {
      if (!this.#outgoing.length) this.#outgoing = this.#incoming.splice(0).reverse()
      if (isClosing()) this.#outgoing.pop()?.reject(closedError())
      else if (hasRoom()) this.#outgoing.pop()?.resolve(undefined)
      else return
      this.check()
    })
  }

  wait(): Promise<void> {
    this.#grantSoon()
    return new Promise((resolve, reject) => this.#incoming.push({ resolve, reject } as Caller))
  }

  check(): void {
    if (this.#incoming.length || this.#outgoing.length) this.#grantSoon()
  }
}
