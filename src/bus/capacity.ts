import { closedError } from '../core/errors.js'
import type { Caller } from '../core/results.js'
import { coalesce } from '../core/timing.js'
import type { Hub } from './hub.js'

/** A paced producer stops here even if `maxQueued` is higher: more would only cost memory. */
const PACED_QUEUE = 10_000

/** Producers that wait for room. */
export class Capacity {
  readonly #hub: Hub
  readonly #waiters: Caller[] = []
  // One a microtask, so that each producer has sent its event before the next is told there is room.
  readonly #grantSoon = coalesce(() => {
    const { hosts, shutdown } = this.#hub
    if (shutdown.hasBegun) {
      for (const waiter of this.#waiters.splice(0)) waiter.reject(closedError())
    }
    const hasRoom = hosts.every(
      ({ scheduler, settings }) =>
        scheduler.queue.events < Math.min(settings.maxQueued, PACED_QUEUE),
    )
    if (!hasRoom) return
    this.#waiters.shift()?.resolve(undefined)
    this.check()
  })

  constructor(hub: Hub) {
    this.#hub = hub
  }

  wait(): Promise<void> {
    this.#grantSoon()
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject } as Caller))
  }

  check(): void {
    if (this.#waiters.length) this.#grantSoon()
  }
}
