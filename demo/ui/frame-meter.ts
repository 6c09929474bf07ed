import { byId, milliseconds } from './dom.js'

const SHOWN_FRAMES = 120
const FULL_HEIGHT_MS = 120
const JANK_MS = 50

/** Moves a dot from script, so that it stops when the main thread does. Gives a reset for the figure. */
export function startFrameMeter(): () => void {
  const canvas = byId<HTMLCanvasElement>('frames')
  const pen = canvas.getContext('2d')!
  const pace = matchMedia('(prefers-reduced-motion: reduce)').matches ? 3000 : 500
  const frames: number[] = []
  let last: number | undefined
  let longest = 0

  const tick = (): void => {
    const now = performance.now()
    const ms = now - (last ?? now)
    last = now
    if (frames.push(ms) > SHOWN_FRAMES) frames.shift()
    if (ms > longest) {
      longest = ms
      byId('longest-frame').textContent = milliseconds(ms)
      byId('longest-frame').classList.toggle('bad', ms > JANK_MS)
    }
    byId('dot').style.left = `${50 + 50 * Math.sin(now / pace)}%`
    const step = canvas.width / SHOWN_FRAMES
    pen.clearRect(0, 0, canvas.width, canvas.height)
    frames.forEach((frame, at) => {
      pen.fillStyle = frame > JANK_MS ? '#e5484d' : '#1f9d8a'
      pen.fillRect(at * step, canvas.height, step - 1, (-canvas.height * frame) / FULL_HEIGHT_MS)
    })
    requestAnimationFrame(tick)
  }
  // A hidden tab draws no frames, which is no fault of the main thread.
  document.addEventListener('visibilitychange', () => (last = undefined))
  requestAnimationFrame(tick)
  return () => (longest = 0)
}
