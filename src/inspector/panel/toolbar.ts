import { button, element, setText } from './dom.js'
import { saveTrace } from './save.js'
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
  keepText(filter)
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
    button('Save trace', () => saveTrace(state.snapshots()), 'Save trace for Perfetto'),
  )
  const render = (): void => {
    root.classList.toggle('paused', state.isPaused)
    setText(light, state.isPaused ? 'paused' : 'live')
    setText(pause, state.isPaused ? 'Resume' : 'Pause')
    if (filter.value !== state.filter) filter.value = state.filter
  }
  return { root, render }
}

/** Text that is pasted or dragged into a field is not for the app's listeners. A file still is. */
function keepText(field: HTMLInputElement): void {
  const keep = (event: ClipboardEvent | DragEvent): void => {
    const data = 'clipboardData' in event ? event.clipboardData : event.dataTransfer
    if (!data?.types.includes('Files')) event.stopPropagation()
  }
  for (const type of ['copy', 'cut', 'paste', 'dragover', 'drop'] as const)
    field.addEventListener(type, keep)
}
