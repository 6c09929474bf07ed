import { BusError, type EventType, type Messenger, type Outcome, type PayloadOf } from 'threadbus'
import { lab, type Colour, type Progress } from '../events.js'
import { byId, element, milliseconds, show } from './dom.js'

const TITLES = {
  histogram: 'Histogram',
  edges: 'Edges, in Wasm',
  blur: 'Blur',
  palette: 'Palette',
  paint: 'Oil paint',
}
const [CHART_WIDTH, CHART_HEIGHT] = [512, 320]

function createCard(name: string, title: string) {
  const canvas = Object.assign(element('canvas'), { role: 'img', ariaLabel: title })
  const bar = Object.assign(element('progress'), { value: 0, ariaLabel: `${title}: progress` })
  const note = element('span')
  const root = element(
    'figure',
    `card panel ${name}`,
    canvas,
    bar,
    element('figcaption', '', element('b', '', title), note),
  )
  byId('cards').append(root)
  const set = (
    state: 'waiting' | 'working' | 'done' | 'failed',
    text: string,
    done = bar.value,
  ): void => {
    root.dataset.state = state
    note.textContent = text
    bar.value = done
  }
  return { root, canvas, set }
}

/** One card for each handler, with its progress and its result. */
export class Cards {
  readonly #cards = new Map(
    Object.entries(TITLES).map(([name, title]) => [name, createCard(name, title)]),
  )

  /** Shows each result that is sent on this bus. */
  listenTo(bus: Messenger): void {
    const draw = <Result extends EventType>(
      name: string,
      result: Result,
      paint: (canvas: HTMLCanvasElement, value: PayloadOf<Result>) => void,
    ): void => {
      const card = this.#cards.get(name)!
      bus.on<EventType>(
        result,
        (value, { source }) => {
          paint(card.canvas, value)
          card.set('done', source, 1)
        },
        { name: 'draw' },
      )
    }
    draw('histogram', lab.histogram, drawHistogram)
    draw('palette', lab.palette, drawPalette)
    for (const name of ['edges', 'blur', 'paint'] as const) draw(name, lab[name], show)
  }

  reset(): void {
    for (const card of this.#cards.values()) card.set('waiting', 'waiting', 0)
  }

  /** The run has ended, so no card may go on waiting for it. */
  abandon(): void {
    for (const { root, set } of this.#cards.values())
      if (root.dataset.state !== 'done') set('failed', 'no result')
  }

  progress({ handler, done }: Progress): void {
    this.#cards.get(handler)?.set('working', `${Math.round(done * 100)}%`, done)
  }

  conclude(outcome: Outcome): void {
    const card = this.#cards.get(outcome.handler)
    if (outcome.ok) card?.set('done', `${milliseconds(outcome.durationMs)} on ${outcome.thread}`)
    else card?.set('failed', outcome.error instanceof BusError ? outcome.error.code : 'failed')
  }
}

function chartOn(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  return Object.assign(canvas, { width: CHART_WIDTH, height: CHART_HEIGHT }).getContext('2d')!
}

function drawHistogram(canvas: HTMLCanvasElement, channels: Uint32Array[]): void {
  const pen = chartOn(canvas)
  const most = Math.max(...channels.flatMap((counts) => [...counts]))
  const step = CHART_WIDTH / 256
  pen.globalCompositeOperation = 'lighter'
  channels.forEach((counts, channel) => {
    pen.fillStyle = ['#e5484d', '#30a46c', '#3e63dd'][channel]!
    counts.forEach((count, level) => {
      // A root scale, so that one flat area does not dwarf all the rest.
      pen.fillRect(level * step, CHART_HEIGHT, step, -CHART_HEIGHT * 0.95 * Math.cbrt(count / most))
    })
  })
}

function drawPalette(canvas: HTMLCanvasElement, colours: Colour[]): void {
  const pen = chartOn(canvas)
  let left = 0
  for (const { rgb, share } of colours) {
    pen.fillStyle = `rgb(${rgb.join(' ')})`
    pen.fillRect(Math.floor(left), 0, CHART_WIDTH, CHART_HEIGHT)
    left += share * CHART_WIDTH
  }
}
