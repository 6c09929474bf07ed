import { byId, element, milliseconds } from './dom.js'

/** The speed of the last whole run in each mode, among runs that had the same work to do. */
export class Comparison {
  readonly #modes: string[]
  #times = new Map<string, number>()

  constructor(modes: string[]) {
    this.#modes = modes
    this.#draw()
  }

  /** For when the conditions change. Runs that are under way then do not count either. */
  reset(): void {
    this.#times = new Map()
    this.#draw()
  }

  /** Gives the setter of the time of a run that begins now. */
  begin(mode: string): (ms: number) => void {
    const times = this.#times
    return (ms) => {
      // As it is shown, so that the bars and the verdict agree with the figures.
      times.set(mode, Math.max(1, Math.round(ms)))
      this.#draw()
    }
  }

  #draw(): void {
    const shortest = Math.min(...this.#times.values())
    const rows = this.#modes.flatMap((mode) => {
      const ms = this.#times.get(mode)
      const bar = element('span', ms ? 'total' : '')
      bar.style.width = `${ms ? (100 * shortest) / ms : 0}%`
      const rank = ms === shortest && this.#times.size > 1 ? 'fastest' : ''
      const figure = ms ? milliseconds(ms) : 'not run'
      return [element('dt', rank, mode), element('dd', rank, element('div', '', bar), figure)]
    })
    byId('speeds').replaceChildren(...rows)
    byId('verdict').textContent = this.#verdict()
  }

  #verdict(): string {
    const [first, second] = [...this.#times].sort(([, a], [, b]) => a - b)
    if (!first || !second) return 'Run each mode to compare them.'
    const lead = (second[1] / first[1]).toFixed(1)
    const margin = lead === '1.0' ? 'but only just' : `${lead}× as fast as the next`
    const title = this.#times.size < this.#modes.length ? 'Fastest so far' : 'Fastest'
    if (first[1] === second[1]) return `${title}: a tie.`
    return `${title}: ${first[0]}, ${margin}.`
  }
}
