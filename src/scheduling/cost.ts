import { Care } from '../wire/records.js'

/** What a listener is assumed to cost before its first run. */
const UNKNOWN_MS = 8
/** About what a message costs. */
const CHEAP_MS = 0.05
/** A few round trips to the page. */
const QUICK_MS = 0.25
const PROVING_RUNS = 1000
/** History is halved beyond either of these, so that the estimate follows a change of pace. */
const REMEMBERED_RUNS = 50_000
const REMEMBERED_MS = 500

/** How long one listener's runs take, up to their first real `await`. */
export class Cost {
  ms = UNKNOWN_MS
  runs = 0
  care = Care.Measure
  /** A run has waited for something, so what it costs in all is unknown. */
  hasWaited = false
  #spentMs = 0

  /** It has been so quick for so long that other work may wait behind it. */
  get isQuick(): boolean {
    return this.care === Care.None && !this.hasWaited
  }

  /** Its runs have been short so far, however few they are. */
  get isCheap(): boolean {
    return this.ms < QUICK_MS
  }

  get isSlow(): boolean {
    return this.runs >= 8 ? this.ms > 2 * QUICK_MS : this.#spentMs > UNKNOWN_MS
  }

  /** Says whether that has changed its `care`. */
  add(msEach: number, runs: number): boolean {
    this.runs += runs
    this.#spentMs += msEach * runs
    if (this.runs > REMEMBERED_RUNS || (this.#spentMs > REMEMBERED_MS && this.runs > 2)) {
      this.runs /= 2
      this.#spentMs /= 2
    }
    // The assumed cost fades as real runs accumulate.
    const ms = (this.ms = (this.#spentMs + UNKNOWN_MS / (this.runs + 1)) / this.runs)
    const before = this.care
    const isProven = this.isCheap && this.runs >= PROVING_RUNS
    this.care = isProven ? Care.None : ms < CHEAP_MS ? Care.Flush : Care.Measure
    return this.care !== before
  }
}
