import { closedError } from '../base/errors.js'
import { Queue } from '../base/queue.js'
import type { Caller } from '../core/events/results.js'
import { coalesce } from '../base/timing.js'

/** Producers that wait for room. */
export class Capacity {
  readonly #waiters = new Queue<Caller>()
  readonly #grantSoon: () => void

  constructor(hasRoom: () => boolean, isClosing: () => boolean) {
    // One a microtask, so that each producer has sent its event before the next is told there is room.
    this.#grantSoon = coalesce(() => {
      if (isClosing()) this.#waiters.shift()?.reject(closedError())
      else if (hasRoom()) this.#waiters.shift()?.resolve(undefined)
      else return
      this.check()
    })
  }

  wait(): Promise<void> {
    this.#grantSoon()
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject } as Caller))
  }

  check(): void {
    if (this.#waiters.size) this.#grantSoon()
  }
}
