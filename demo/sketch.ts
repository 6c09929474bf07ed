import type { Bus } from 'threadbus'
import { lab } from './events.js'
import { DABS, GROUND } from './filters/sketch.js'
import { rasterOf, type Picture } from './picture.js'
import { byId, show } from './ui/dom.js'
import { clearProblem, showProblem } from './ui/problems.js'

export const SKETCH_SIDE = 400
/** Canvas pixels for each of the picture's, so that the dabs have clean edges. */
const SCALE = 2

/** A button that streams a painting from a worker, dab by dab, and stops it. Gives a setter for its picture. */
export function startSketch(
  bus: Bus,
  workerReady: () => Promise<void>,
): (picture: Picture) => void {
  const canvas = byId<HTMLCanvasElement>('sketch')
  const button = byId('sketch-toggle')
  let picture: Picture
  let painting: AbortController | undefined

  const tell = (state: 'ready' | 'painting' | 'ended', text: string): void => {
    canvas.dataset.state = state
    button.textContent = state === 'painting' ? 'Stop' : 'Paint'
    byId('sketch-count').textContent = text
  }

  const paint = async (): Promise<void> => {
    const mine = (painting = new AbortController())
    const pen = emptySheet(canvas, picture)
    let dabs = 0
    let ending = 'Finished'
    tell('painting', `0 of ${DABS} dabs`)
    clearProblem('sketch-problem')
    try {
      await workerReady()
      const stream = bus.requestStream(lab.sketch, picture, { signal: mine.signal })
      for await (const { x, y, radius, rgb } of stream) {
        pen.fillStyle = `rgb(${rgb.join(' ')})`
        pen.beginPath()
        pen.arc(x + 0.5, y + 0.5, radius + 0.5, 0, 2 * Math.PI)
        pen.fill()
        tell('painting', `${++dabs} of ${DABS} dabs`)
      }
    } catch (error) {
      ending = 'Stopped'
      if (!mine.signal.aborted) showProblem(error, 'sketch-problem')
    }
    // A new picture has taken the sheet.
    if (painting !== mine) return
    painting = undefined
    tell('ended', `${ending} after ${dabs} dabs`)
  }

  button.addEventListener('click', () => (painting ? painting.abort() : void paint()))
  return (next) => {
    painting?.abort()
    painting = undefined
    picture = next
    clearProblem('sketch-problem')
    show(canvas, picture)
    tell('ready', 'A worker yields it dab by dab.')
  }
}

function emptySheet(canvas: HTMLCanvasElement, picture: Picture): CanvasRenderingContext2D {
  const { width, height } = rasterOf(picture)
  Object.assign(canvas, { width: width * SCALE, height: height * SCALE })
  const pen = canvas.getContext('2d')!
  pen.scale(SCALE, SCALE)
  pen.fillStyle = `rgb(${GROUND} ${GROUND} ${GROUND})`
  pen.fillRect(0, 0, width, height)
  return pen
}
