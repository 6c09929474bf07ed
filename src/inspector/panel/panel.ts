import { tagColourer } from './colours.js'
import { detailsOf } from './details.js'
import { element, setText } from './dom.js'
import type { EventFigures } from './event-stats.js'
import type { Run } from './history.js'
import { selectFailure } from './keyboard.js'
import { summaryOf } from './labels.js'
import type { HostFigures, Recorder } from './recorder.js'
import { eventsTable, hostsTable } from './tables.js'
import { Timeline } from './timeline.js'
import { createToolbar } from './toolbar.js'
import { ViewState } from './view-state.js'

/** Between frames the panel rests this many times as long as it drew, which leaves the app its time. */
const REST_FACTOR = 9
const [SHORTEST_REST_MS, IDLE_REST_MS, LONGEST_REST_MS] = [20, 100, 500]
const TABLES_MS = 250

/** Puts the parts together, and decides when they draw. */
export class Panel {
  readonly root: HTMLElement
  readonly toolbar: HTMLElement
  readonly #recorder: Recorder
  readonly #view: Window
  readonly #state = new ViewState(
    () => this.#recorder.snapshot(),
    () => this.#onChange(),
  )
  readonly #colourOf = tagColourer()
  readonly #timeline = new Timeline(this.#state, this.#colourOf)
  readonly #tools = createToolbar(this.#state, {
    fit: () => this.#fit(),
    clear: () => this.#clear(),
  })
  readonly #hostsTable = hostsTable()
  readonly #eventsTable = eventsTable({
    colourOf: this.#colourOf,
    toggleFilter: (tag) => this.#state.setFilter(this.#state.filter === tag ? '' : tag),
    showFailure: (tag) => selectFailure(this.#state, tag),
  })
  readonly #details = element('aside', {
    className: 'details',
    ariaLabel: 'Details',
    hidden: true,
    tabIndex: -1,
  })
  readonly #announcer = element('p', { className: 'unseen', ariaLive: 'polite' })
  /** Kept while paused, so that the tables stand still with the timeline. */
  #figures: { events: EventFigures[]; hosts: HostFigures } = {
    events: [],
    hosts: { threads: [], queues: new Map() },
  }
  #tablesDueAt = 0
  #detailed: Run | undefined
  #lastFrame: unknown
  #timer = 0
  #request = 0

  constructor(recorder: Recorder, view: Window) {
    this.#recorder = recorder
    this.#view = view
    this.toolbar = this.#tools.root
    const tables = element('div', 'tables', this.#eventsTable.root, this.#hostsTable.root)
    const body = element('div', 'body', this.#timeline.root, this.#details, tables)
    const properties = { className: 'panel', ariaLabel: 'threadbus inspector' }
    this.root = element('section', properties, this.toolbar, body, this.#announcer)
    body.addEventListener('keydown', ({ key }) => key === 'Escape' && this.#state.select(undefined))
    this.#onChange()
  }

  stop(): void {
    this.#view.clearTimeout(this.#timer)
    this.#view.cancelAnimationFrame(this.#request)
  }

  #fit(): void {
    this.#timeline.relax()
    this.#state.fit()
  }

  #clear(): void {
    this.#recorder.clear()
    this.#state.resume()
    this.#fit()
  }

  /** The user did something, which is answered without a rest. */
  #onChange(): void {
    this.#tools.render()
    this.#showDetails()
    this.#tablesDueAt = 0
    this.#requestFrame()
  }

  #requestFrame(): void {
    this.stop()
    this.#request = this.#view.requestAnimationFrame(() => {
      const start = performance.now()
      // It has no width while it is folded away or out of the page.
      const hasChanged = this.root.offsetWidth > 0 && this.#render(start)
      const earned = (performance.now() - start) * REST_FACTOR
      const least = hasChanged ? SHORTEST_REST_MS : IDLE_REST_MS
      const rest = Math.min(Math.max(earned, least), LONGEST_REST_MS)
      this.#timer = this.#view.setTimeout(() => this.#requestFrame(), rest)
    })
  }

  /** Says whether there was anything new on the timeline. */
  #render(time: number): boolean {
    const state = this.#state
    if (time >= this.#tablesDueAt) {
      this.#tablesDueAt = time + TABLES_MS
      const recorder = this.#recorder
      if (!state.isPaused) this.#figures = { events: recorder.events(), hosts: recorder.hosts() }
      this.#eventsTable.show(this.#figures.events.filter(({ tag }) => state.passes(tag)))
      this.#hostsTable.show(this.#figures.hosts)
    }
    const threads = this.#figures.hosts.threads.map(({ name }) => name)
    const [frame, lastFrame] = [state.frame(), this.#lastFrame]
    this.#lastFrame = frame
    this.#timeline.render(frame, ['main', ...threads], this.#view.devicePixelRatio)
    return frame !== lastFrame
  }

  #showDetails(): void {
    const [details, state] = [this.#details, this.#state]
    const run = state.selected
    if (run === this.#detailed) return
    this.#detailed = run
    const hadFocus = details.matches(':focus-within')
    const owner = { colourOf: this.#colourOf, select: (to: Run | undefined) => state.select(to) }
    details.replaceChildren(...(run ? detailsOf(run, state.frame().snapshot.runs, owner) : []))
    details.hidden = !run
    setText(this.#announcer, run ? summaryOf(run) : '')
    // The button that was pressed is gone, and the focus must not fall out of the panel.
    if (hadFocus) (run ? details : this.#timeline).focus()
  }
}
