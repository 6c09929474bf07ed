import type { SendOptions } from '../core/types.js'

export type Key = SendOptions['key']

/** Keeps a key's jobs in order whatever their priorities: none ranks above an unfinished earlier one. */
export class KeyOrder {
  readonly #open = new Map<Key, { jobs: number; priority: number }>()

  /** The priority that a job with this key gets, if it asks for the one given. */
  limit(key: Key, priority: number): number {
    return Math.min(priority, this.#open.get(key)?.priority ?? priority)
  }

  /** Counts a job in, and gives its priority. */
  enter(key: Key, priority: number): number {
    let open = this.#open.get(key)
    if (!open) this.#open.set(key, (open = { jobs: 0, priority }))
    open.jobs++
    return (open.priority = Math.min(open.priority, priority))
  }

  leave(key: Key): void {
    if (!--this.#open.get(key)!.jobs) this.#open.delete(key)
  }
}
