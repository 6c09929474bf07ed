import type { Span } from '../span.js'
import { endOf, type Mark } from '../times.js'

/** A stretch of time, in epoch milliseconds. */
export interface Period {
  from: number
  to: number
}

/** A pause this long ends a burst of work. */
const GAP_MS = 1000
const WIDEST_FIT_MS = 10_000
const [NARROWEST_MS, WIDEST_MS] = [0.5, 3_600_000]
/** The share of the width that is left free at each side. */
const MARGIN = 0.015

/** The latest burst of work among runs that are in the order of their starts, and its restarts. */
export function latestBurst(runs: readonly Span[], restarts: readonly Mark[]): Period | undefined {
  let [from, to] = [Infinity, -Infinity]
  for (const run of runs) {
    const sentAt = Math.min(run.sentAt, run.startedAt)
    from = sentAt > to + GAP_MS ? sentAt : Math.min(from, sentAt)
    to = Math.max(to, endOf(run))
  }
  for (const { startedAt } of restarts) if (startedAt < to + GAP_MS) to = Math.max(to, startedAt)
  return runs.length ? { from, to } : undefined
}

/** The least of these multiples of a power of ten that is `value` or more. */
export function roundUp(value: number, multiples: readonly number[]): number {
  const unit = 10 ** Math.floor(Math.log10(value))
  return unit * (multiples.find((it) => it * unit >= value) ?? 10)
}

/** Which time the timeline shows. It follows the latest work until it is moved. */
export class Viewport {
  /** The zoom with which it follows. Undefined while it fits the latest burst. */
  #width: number | undefined
  /** Where it was moved to. Kept apart from `#width`, so that a look at the past leaves no zoom behind. */
  #held: Period | undefined
  #shown: Period = { from: 0, to: 1 }

  get isHeld(): boolean {
    return !!this.#held
  }

  /** It rests on the last work and not on the clock, so that nothing scrolls away unseen. */
  update(burst: Period): Period {
    if (this.#held) return this.#held
    const needed = Math.max(burst.to - burst.from, 1) / (1 - 2 * MARGIN)
    // In steps, so that a bar is seen to grow.
    const width =
      this.#width ?? Math.min(roundUp(needed, [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8]), WIDEST_FIT_MS)
    const showsStart = this.#width === undefined && needed <= width
    const from = showsStart ? burst.from - MARGIN * width : burst.to - (1 - MARGIN) * width
    return (this.#shown = { from, to: from + width })
  }

  /** Keeps the time at `anchor`, a share of the width, in its place. With none, it goes on following. */
  zoom(factor: number, anchor?: number): void {
    const { from, to } = this.#shown
    const width = Math.min(Math.max((to - from) / factor, NARROWEST_MS), WIDEST_MS)
    this.#moveTo(from + (anchor ?? 1) * (to - from - width), width)
    if (anchor !== undefined) return
    this.#width = width
    this.follow()
  }

  /** By a share of the width. */
  pan(share: number): void {
    const { from, to } = this.#shown
    this.#moveTo(from + share * (to - from), to - from)
  }

  /** Moves to a run, unless some of it shows. */
  reveal(run: Span): void {
    if (!this.shows(run)) this.pan(this.shareOf(run.startedAt) - 0.3)
  }

  shows(run: Span): boolean {
    return endOf(run) >= this.#shown.from && run.startedAt <= this.#shown.to
  }

  shareOf(time: number): number {
    const { from, to } = this.#shown
    return (time - from) / (to - from)
  }

  follow(): void {
    this.#held = undefined
  }

  fit(): void {
    this.#width = this.#held = undefined
  }

  #moveTo(from: number, width: number): void {
    this.#shown = this.#held = { from, to: from + width }
  }
}
