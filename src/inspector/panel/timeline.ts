import { themeReader } from './colours.js'
import { element, setText } from './dom.js'
import type { Run } from './history.js'
import { KEYS_HELP, pressKey } from './keyboard.js'
import { summaryOf } from './labels.js'
import { AXIS_HEIGHT, LANES_TOP, layOut, runAt, type Layout } from './layout.js'
import { paint } from './painter.js'
import { followPointer } from './pointer.js'
import type { Frame, ViewState } from './view-state.js'

const LEGEND = [
  ['running', 'running'],
  ['waiting', 'in the queue'],
  ['failed', 'failed'],
  ['cancelled', 'cancelled or not run'],
  ['restart', 'restart'],
] as const

/** The lanes' names, and the canvas beside them. */
export class Timeline {
  readonly root: HTMLElement
  readonly #state: ViewState
  readonly #colourOf: (tag: string) => string
  readonly #canvas = element('canvas', { tabIndex: 0, role: 'application', ariaLabel: 'Timeline' })
  readonly #names = element('ul', { className: 'lanes', ariaLabel: 'Lanes' })
  readonly #tooltip = element('div', { className: 'tooltip', hidden: true })
  readonly #empty = element('p', 'empty')
  readonly #probe = element('i', { className: 'theme', hidden: true })
  readonly #readTheme = themeReader(this.#probe)
  readonly #rowCounts = new Map<string | undefined, number>()
  #layout: Layout | undefined
  /** What the last drawing was made from. */
  #drawn: unknown[] = []
  #namesKey = ''
  #burstEnd = 0

  constructor(state: ViewState, colourOf: (tag: string) => string) {
    this.#state = state
    this.#colourOf = colourOf
    const canvas = this.#canvas
    const legend = LEGEND.map(([kind, text]) =>
      element('li', {}, element('i', `key ${kind}`), text),
    )
    const plot = element('div', 'plot', canvas, this.#empty, this.#tooltip)
    this.root = element(
      'div',
      'timeline',
      element('div', 'chart', this.#names, plot),
      element('ul', { className: 'legend', ariaHidden: 'true' }, ...legend),
      element('p', { className: 'help', id: 'keys' }, KEYS_HELP),
      this.#probe,
    )
    canvas.setAttribute('aria-describedby', 'keys')
    canvas.addEventListener('keydown', (event) => {
      if (pressKey(event, state, this.#layout?.lanes ?? [])) event.preventDefault()
    })
    const find = (x: number, y: number): Run | undefined =>
      this.#layout && runAt(this.#layout, x, y)
    followPointer(canvas, state, find, (run, x, y) => this.#hover(run, x, y))
  }

  focus(): void {
    this.#canvas.focus({ preventScroll: true })
  }

  /** Lets lanes that have grown shrink again. */
  relax(): void {
    this.#rowCounts.clear()
    this.#drawn = []
  }

  /** Draws, if anything that shows has changed. */
  render(frame: Frame, threads: readonly string[], pixelRatio: number): void {
    const width = this.#canvas.clientWidth
    if (!width) return
    const { selected, filter } = this.#state
    const period = this.#state.period(frame)
    const theme = this.#readTheme()
    const inputs = [
      frame,
      selected,
      period.from,
      period.to,
      width,
      pixelRatio,
      theme.ink,
      threads.join(),
    ]
    if (inputs.every((input, at) => input === this.#drawn[at])) return
    this.#drawn = inputs
    if (frame.burst.from > this.#burstEnd) this.#rowCounts.clear()
    this.#burstEnd = frame.burst.to

    const layout = (this.#layout = layOut(frame.runs, threads, period, width, this.#rowCounts))
    this.#showNames(layout)
    const why = filter ? 'No event matches the filter.' : 'Waiting for the first event.'
    setText(this.#empty, frame.runs.length ? '' : why)
    const { snapshot, burst } = frame
    const colourOf = this.#colourOf
    const pen = this.#penFor(layout, pixelRatio)
    if (pen) paint(pen, { layout, snapshot, origin: burst.from, selected, theme, colourOf })
  }

  #penFor({ width, height }: Layout, pixelRatio: number): CanvasRenderingContext2D | null {
    const canvas = this.#canvas
    const size = { width: Math.round(width * pixelRatio), height: Math.round(height * pixelRatio) }
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size)
    canvas.style.height = `${height}px`
    const pen = canvas.getContext('2d')
    pen?.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0)
    return pen
  }

  #showNames({ lanes }: Layout): void {
    const key = JSON.stringify(lanes.map(({ thread, height }) => [thread, height]))
    if (key === this.#namesKey) return
    this.#namesKey = key
    const item = (text: string, className: string, height: number): HTMLElement => {
      const made = element('li', { className, title: text }, text)
      made.style.height = `${height}px`
      return made
    }
    this.#names.style.paddingTop = `${AXIS_HEIGHT}px`
    this.#names.replaceChildren(
      item('long tasks', 'note', LANES_TOP - AXIS_HEIGHT),
      ...lanes.map(({ thread, height }) =>
        item(thread ?? 'no handler', thread === undefined ? 'lane note' : 'lane', height),
      ),
    )
  }

  #hover(run: Run | undefined, x: number, y: number): void {
    const tooltip = this.#tooltip
    tooltip.hidden = !run
    this.#canvas.style.cursor = run ? 'pointer' : ''
    if (!run) return
    setText(tooltip, summaryOf(run))
    const left = Math.min(x + 10, this.#canvas.clientWidth - tooltip.offsetWidth)
    tooltip.style.translate = `${Math.max(0, left)}px ${Math.max(0, y - tooltip.offsetHeight - 10)}px`
  }
}
