import { toChromeTrace } from '../chrome-trace.js'
import { button, element, setText } from './dom.js'
import type { Snapshot } from './history.js'
import type { ViewState } from './view-state.js'

export interface ToolbarOwner {
  fit(): void
  clear(): void
}

export function createToolbar(
  state: ViewState,
  owner: ToolbarOwner,
): { root: HTMLElement; render(): void } {
  const light = element('span', 'light')
  const pause = button('', () => state.togglePause())
  pause.className = 'pause'
  const filter = element('input', {
    type: 'search',
    placeholder: 'Filter by tag',
    ariaLabel: 'Filter by tag',
    title: 'Shows tags that contain any of the words. A minus before a word hides them.',
    spellcheck: false,
    autocapitalize: 'off',
  })
  filter.addEventListener('input', () => state.setFilter(filter.value))
  const zoom = element(
    'span',
    { className: 'joined', role: 'group', ariaLabel: 'Zoom' },
    button('−', () => state.zoom(1 / 2), 'Zoom out'),
    button('+', () => state.zoom(2), 'Zoom in'),
    button('Fit', owner.fit, 'Fit the latest work'),
  )
  const root = element(
    'div',
    'toolbar',
    element('h2', {}, 'threadbus', light),
    pause,
    zoom,
    filter,
    button('Clear', owner.clear),
    button('Save trace', () => save(state.frame().snapshot), 'Save trace for Perfetto'),
  )
  const render = (): void => {
    root.classList.toggle('paused', state.isPaused)
    setText(light, state.isPaused ? 'paused' : 'live')
    setText(pause, state.isPaused ? 'Resume' : 'Pause')
    if (filter.value !== state.filter) filter.value = state.filter
  }
  return { root, render }
}

function save({ runs, restarts, longTasks }: Snapshot): void {
  const ended = runs.filter(({ isRunning }) => !isRunning)
  const json = JSON.stringify(toChromeTrace(ended, [...restarts, ...longTasks]))
  const time = new Date().toISOString().slice(0, 19).replaceAll(':', '-')
  const href = `data:application/json,${encodeURIComponent(json)}`
  element('a', { href, download: `threadbus-${time}.json` }).click()
}
