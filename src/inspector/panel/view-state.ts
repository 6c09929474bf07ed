import { preciseNow } from '../../base/timing.js'
import { endOf } from '../times.js'
import type { Run, Snapshot } from './history.js'
import { latestBurst, Viewport, type Period } from './viewport.js'

/** What the timeline is to show. */
export interface Frame {
  snapshot: Snapshot
  /** The snapshot's runs that pass the filter. */
  runs: readonly Run[]
  burst: Period
}

/** What the user has chosen: pause, zoom, filter and selection. Each change calls `onChange`. */
export class ViewState {
  readonly #viewport = new Viewport()
  readonly #latest: () => Snapshot
  readonly #onChange: () => void
  #frame: Frame | undefined
  /** Set while paused. Recording goes on, so what is being looked at must be kept apart. */
  #frozen: Snapshot | undefined
  #resumesOnDeselect = false
  #selected: Run | undefined
  #filter = ''
  #passes: (tag: string) => boolean = () => true

  constructor(latest: () => Snapshot, onChange: () => void) {
    this.#latest = latest
    this.#onChange = onChange
  }

  get isPaused(): boolean {
    return !!this.#frozen
  }

  get selected(): Run | undefined {
    return this.#selected
  }

  get filter(): string {
    return this.#filter
  }

  passes(tag: string): boolean {
    return this.#passes(tag)
  }

  /** The same object for as long as nothing changes. */
  frame(): Frame {
    const snapshot = this.#frozen ?? this.#latest()
    if (this.#frame?.snapshot === snapshot) return this.#frame
    const runs = this.#filter ? snapshot.runs.filter(({ tag }) => this.#passes(tag)) : snapshot.runs
    const burst = latestBurst(runs, snapshot.restarts) ?? {
      from: preciseNow() - 900,
      to: preciseNow(),
    }
    return (this.#frame = { snapshot, runs, burst })
  }

  period({ burst }: Frame): Period {
    return this.#viewport.update(burst)
  }

  /** The frame's runs of which some part is on the screen. */
  runsInView(): Run[] {
    return this.frame().runs.filter((run) => this.#viewport.shows(run))
  }

  /** All that is recorded, and what a pause holds, which the recording may have dropped since. */
  snapshots(): Snapshot[] {
    return this.#frozen ? [this.#frozen, this.#latest()] : [this.#latest()]
  }

  togglePause(): void {
    if (this.#frozen) {
      // A zoom that served to find something older would not suit new work.
      if (this.#selected || this.#viewport.isHeld) this.#viewport.fit()
      return this.resume()
    }
    this.#pause()
    this.#onChange()
  }

  resume(): void {
    this.#frozen = this.#selected = undefined
    this.#resumesOnDeselect = false
    this.#viewport.follow()
    this.#onChange()
  }

  /** Choosing a run pauses, and letting go of it undoes that pause. */
  select(run: Run | undefined): void {
    if (!run && this.#resumesOnDeselect) return this.resume()
    if (run) {
      this.#resumesOnDeselect ||= !this.#frozen
      this.#pause()
      this.#viewport.reveal(run)
    }
    this.#selected = run
    this.#onChange()
  }

  /** Around `anchor`, a share of the width; or else around the selection, the middle or the live edge. */
  zoom(factor: number, anchor?: number): void {
    if (anchor !== undefined) this.#pause()
    else if (this.#frozen) {
      const run = this.#selected
      const share = run ? this.#viewport.shareOf((run.startedAt + endOf(run)) / 2) : 0.5
      anchor = Math.min(Math.max(share, 0), 1)
    }
    this.#viewport.zoom(factor, anchor)
    this.#onChange()
  }

  pan(share: number): void {
    this.#pause()
    this.#viewport.pan(share)
    this.#onChange()
  }

  fit(): void {
    this.#viewport.fit()
    this.#onChange()
  }

  setFilter(text: string): void {
    this.#filter = text
    this.#passes = matcher(text)
    this.#frame = undefined
    this.#onChange()
  }

  /** Freezes what is on the screen, which may be a moment behind the recording. */
  #pause(): void {
    this.#frozen ??= (this.#frame ?? this.frame()).snapshot
  }
}

/** A tag passes if it contains any of the words, and none of those that start with a minus. */
function matcher(text: string): (tag: string) => boolean {
  const words = text.toLowerCase().split(/\s+/)
  const wanted = words.filter((word) => word && !word.startsWith('-'))
  const barred = words.filter((word) => /^-./.test(word)).map((word) => word.slice(1))
  return (tag) => {
    const lower = tag.toLowerCase()
    const isIn = (word: string): boolean => lower.includes(word)
    return (!wanted.length || wanted.some(isIn)) && !barred.some(isIn)
  }
}
