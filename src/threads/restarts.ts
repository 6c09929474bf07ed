import type { Settings } from './settings.js'

/** Chromium lets a killed worker hold its files for 2 s, which five restarts must outlast. */
const FIRST_BACKOFF_MS = 200
const LONGEST_BACKOFF_MS = 2000

/** A host's allowance of restarts. */
export class Restarts {
  #recent: number[] = []

  /** Uses one up and gives the milliseconds to wait before it, or undefined if none is left. */
  take({ limit, withinMs }: Settings['restart']): number | undefined {
    const now = performance.now()
    this.#recent = this.#recent.filter((at) => now - at < withinMs)
    const earlier = this.#recent.length
    if (earlier >= limit) return undefined
    this.#recent.push(now)
    return earlier && Math.min(FIRST_BACKOFF_MS * 2 ** (earlier - 1), LONGEST_BACKOFF_MS)
  }
}
