import { QUICK_MS, UNKNOWN_MS } from '../src/wire/records.js'

/** Finished replies may wait behind a handler that has been quick over so many runs. */
const TRUSTED_RUNS = 32
/** The mean is over about so many runs, so that it follows a change of pace. */
const REMEMBERED_RUNS = 64

/**
 * How long one listener's runs take on this thread, up to their first real `await`. They are timed
 * in whole milliseconds, which over many runs comes to the right mean.
 */
export class Pace {
  ms = UNKNOWN_MS
  isTrusted = false
  #runs = 0
  #mean = 0
  #told = UNKNOWN_MS

  /** Says whether the bus should be told of the new estimate. */
  add(ms: number, runs: number): boolean {
    const count = (this.#runs += runs)
    this.#mean += (ms - this.#mean * runs) / Math.min(count, REMEMBERED_RUNS)
    // The assumed cost fades as real runs accumulate.
    this.ms = this.#mean + UNKNOWN_MS / (count * count)
    this.isTrusted = count >= TRUSTED_RUNS && this.ms < QUICK_MS
    if (Math.abs(this.ms - this.#told) < this.#told / 3 + QUICK_MS / 32) return false
    this.#told = this.ms
    return true
  }
}
