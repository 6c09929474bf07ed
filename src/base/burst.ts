/** So many items of a stream in a row leave one by one. */
export const LONE_ITEMS = 64

/**
 * Tells when a worker's messages come so quickly that they may share a frame. The first few leave
 * one by one, since whatever is held back stays until the handler stops blocking the thread.
 */
export class Burst {
  readonly #lead: number
  length = 0
  #lastAt = 0

  /** `lead` is how many in a row leave at once. The rest share a frame for each millisecond. */
  constructor(lead: number) {
    this.#lead = lead
  }

  /** The sender was held up until now, which says nothing of its pace. */
  resume(now: number): void {
    this.#lastAt = now
  }

  mayWait(now: number): boolean {
    const gap = now - this.#lastAt
    this.#lastAt = now
    // A collection or a busy core interrupts any long burst, and should not start it afresh.
    if (gap > 1) this.length = Math.floor(this.length / 2 ** (gap - 1))
    return ++this.length > this.#lead && !gap
  }
}
