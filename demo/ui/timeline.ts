import type { Outcome } from 'threadbus'
import { byId, element, milliseconds } from './dom.js'

interface Bar {
  thread: string
  start: number
  end?: number
  failed?: boolean
}

/** A lane for each thread. Bars grow while handlers run, and take their final size from the outcomes. */
export class Timeline {
  readonly #threads: string[]
  readonly #bars = new Map<string, Bar>()
  /** The last whole run in each mode. They share one scale, so that they can be compared. */
  readonly #totals = new Map<string, number>()
  #start = 0
  #isLive = false

  constructor(threads: string[]) {
    this.#threads = threads
    this.#draw()
  }

  open(): void {
    this.#bars.clear()
    this.#start = Date.now()
    this.#isLive = true
    this.#draw()
  }

  begin(handler: string, thread: string, start: number): void {
    this.#bars.set(handler, { thread, start })
  }

  end(handler: string): void {
    const bar = this.#bars.get(handler)
    if (bar) bar.end = Date.now()
  }

  lose(thread: string): void {
    for (const bar of this.#bars.values()) {
      if (bar.thread === thread && !bar.end) Object.assign(bar, { end: Date.now(), failed: true })
    }
  }

  close(mode: string, outcomes: Outcome[]): void {
    for (const { ok, handler, thread, startedAt: start, durationMs } of outcomes) {
      if (ok) this.#bars.set(handler, { thread, start, end: start + durationMs })
      else this.lose(thread)
    }
    if (outcomes.every(({ ok }) => ok)) this.#totals.set(mode, Date.now() - this.#start)
    this.#isLive = false
    this.#draw()
  }

  #draw(): void {
    const now = Date.now()
    const ends = [...this.#bars.values()].map(({ end = now }) => end - this.#start)
    const span = Math.max(1, ...this.#totals.values(), ...ends)
    const barOf = (className: string, label: string, from: number, ms: number): HTMLElement => {
      const bar = element('span', `bar ${className}`, label)
      bar.title = label
      bar.style.left = `${(100 * from) / span}%`
      bar.style.width = `${(100 * ms) / span}%`
      return bar
    }
    const laneOf = (name: string, bars: HTMLElement[]): HTMLElement =>
      element('div', 'lane', element('code', '', name), element('div', '', ...bars))
    const lanes = this.#threads.map((lane) => {
      const mine = [...this.#bars].filter(([, { thread }]) => thread === lane)
      const bars = mine.map(([handler, { start, end = now, failed }]) => {
        const label = `${handler} ${failed ? 'lost' : milliseconds(end - start)}`
        return barOf(failed ? 'failed' : handler, label, start - this.#start, end - start)
      })
      return laneOf(lane, bars)
    })
    const totals = [...this.#totals].map(([mode, ms]) =>
      laneOf('in all', [barOf('total', `${milliseconds(ms)} · ${mode}`, 0, ms)]),
    )
    byId('timeline').replaceChildren(...lanes, ...totals)
    if (this.#isLive) requestAnimationFrame(() => this.#isLive && this.#draw())
  }
}
