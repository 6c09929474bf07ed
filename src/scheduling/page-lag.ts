/** A message that waits no longer than this for the page shows no stall. */
const STALL_MS = 4
/** Stalls are forgiven at this rate, so a page that stalls for under a fifth of its time is calm. */
const FORGIVEN_PER_MS = 0.25
const MOST_DEBT_MS = 250

/** Learns how busy the page is from how long the workers' messages wait for it. */
export class PageLag {
  /** Time spent in stalls, less what has been forgiven. */
  #debt = 0
  #longest = 0
  #lastAt = 0

  observe(sentAt: number, now: number): void {
    // Messages that waited out the same stall count it once.
    const waited = now - Math.max(sentAt, this.#lastAt)
    const stall = waited > STALL_MS ? waited : 0
    const debt = this.#debtAt(now - stall)
    this.#longest = Math.max(debt && this.#longest, stall)
    this.#debt = Math.min(debt + stall, MOST_DEBT_MS)
    this.#lastAt = now
  }

  /**
   * The longest recent stall, or 0 if the page is calm. Slow work, which has most to lose, believes
   * a single long task. Other work wants more proof, since any machine has its hiccups.
   */
  stallMs(isSlowWork: boolean): number {
    const proofMs = isSlowWork ? 25 : 75
    const isStalling = this.#debt > proofMs && this.#debtAt(Date.now()) > proofMs
    return isStalling ? this.#longest : 0
  }

  #debtAt(now: number): number {
    return Math.max(0, this.#debt - Math.abs(now - this.#lastAt) * FORGIVEN_PER_MS)
  }
}
