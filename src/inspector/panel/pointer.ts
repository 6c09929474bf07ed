import type { Run } from './history.js'
import type { ViewState } from './view-state.js'

/** A press that moves less than this many pixels is a click. */
const CLICK_SLACK = 4
/** The wheel's travel that doubles the zoom. */
const WHEEL_PIXELS = 120

/** Lets a mouse or a finger choose, drag and zoom on the canvas. `onHover` hears what lies under it. */
export function followPointer(
  canvas: HTMLCanvasElement,
  state: ViewState,
  runAt: (x: number, y: number) => Run | undefined,
  onHover: (run: Run | undefined, x: number, y: number) => void,
): void {
  let press: { x: number; hasMoved: boolean } | undefined
  const leave = (): void => onHover(undefined, 0, 0)

  canvas.addEventListener('pointerdown', ({ button, isPrimary, pointerId, offsetX }) => {
    if (button || !isPrimary) return
    press = { x: offsetX, hasMoved: false }
    canvas.setPointerCapture(pointerId)
  })
  canvas.addEventListener('pointermove', ({ isPrimary, offsetX, offsetY }) => {
    if (!press) return onHover(runAt(offsetX, offsetY), offsetX, offsetY)
    if (!isPrimary || (!press.hasMoved && Math.abs(offsetX - press.x) < CLICK_SLACK)) return
    state.pan((press.x - offsetX) / canvas.clientWidth)
    press = { x: offsetX, hasMoved: true }
    leave()
  })
  canvas.addEventListener('pointerup', ({ offsetX, offsetY }) => {
    if (press && !press.hasMoved) state.select(runAt(offsetX, offsetY))
    press = undefined
    leave()
  })
  canvas.addEventListener('pointercancel', () => (press = undefined))
  canvas.addEventListener('pointerleave', leave)

  const onWheel = (event: WheelEvent): void => {
    const { deltaX, deltaY, offsetX } = event
    // A pinch on a touchpad comes as the wheel with Ctrl. The plain wheel still scrolls the page.
    if (event.ctrlKey || event.metaKey) {
      state.zoom(2 ** (-deltaY / WHEEL_PIXELS), offsetX / canvas.clientWidth)
    } else if (Math.abs(deltaX) > Math.abs(deltaY)) state.pan(deltaX / canvas.clientWidth)
    else return
    event.preventDefault()
    leave()
  }
  canvas.addEventListener('wheel', onWheel, { passive: false })
}
