import { button, element } from './dom.js'

const LEAST_HEIGHT = 120
const KEY_STEP = 40

/** Fixes the panel to the window's lower edge, with a grip to resize it and a button to fold it away. */
export function dock(panel: HTMLElement, toolbar: HTMLElement, view: Window): HTMLElement[] {
  const fold = (isFolded: boolean): void => {
    panel.hidden = isFolded
    opener.hidden = !isFolded
    ;(isFolded ? opener : closer).focus()
  }
  const opener = button('threadbus', () => fold(false), 'Show the threadbus inspector')
  const closer = button(element('i', 'chevron'), () => fold(true), 'Hide the inspector')
  Object.assign(opener, { className: 'opener', hidden: true })
  closer.className = 'closer'

  const grip = element('div', {
    className: 'grip',
    tabIndex: 0,
    role: 'separator',
    ariaLabel: 'Height of the inspector',
  })
  const resize = (wanted: number): void => {
    const height = Math.max(LEAST_HEIGHT, Math.min(wanted, view.innerHeight))
    panel.style.height = `${height}px`
    grip.ariaValueNow = String(Math.round((100 * height) / (view.innerHeight || height)))
  }
  grip.addEventListener('pointerdown', (event) => {
    event.preventDefault()
    grip.setPointerCapture(event.pointerId)
  })
  grip.addEventListener('pointermove', ({ pointerId, clientY }) => {
    if (grip.hasPointerCapture(pointerId)) resize(view.innerHeight - clientY)
  })
  grip.addEventListener('keydown', (event) => {
    if (event.key !== 'ArrowUp' && event.key !== 'ArrowDown') return
    event.preventDefault()
    resize(panel.offsetHeight + (event.key === 'ArrowUp' ? KEY_STEP : -KEY_STEP))
  })

  resize(Math.min(440, view.innerHeight * 0.55))
  panel.classList.add('docked')
  panel.prepend(grip)
  toolbar.append(closer)
  return [panel, opener]
}
