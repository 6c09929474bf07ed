import type { EventType, InputOf, Messenger } from 'threadbus'
import { wasmHandlers } from 'threadbus/wasm'
import { lab } from './events.js'
import { blur } from './filters/blur.js'
import { histogram } from './filters/histogram.js'
import { paint } from './filters/paint.js'
import { palette } from './filters/palette.js'
import type { Picture, Report } from './picture.js'

const BLUR_RADIUS = 40
const PROGRESS_STEP = 0.05

/**
 * Adds the five handlers of `lab.analyze`. The page and the workers run this very function.
 * With `keepsEvent`, the event does not rise from a scope to its bus.
 */
export async function addHandlers(
  target: Messenger,
  edges: WebAssembly.Module,
  { keepsEvent = false } = {},
): Promise<void> {
  const add = <Result extends EventType>(
    name: string,
    result: Result,
    filter: (picture: Picture, report: Report) => InputOf<Result>,
  ): void => {
    target.on(
      lab.analyze,
      (picture, { progress, stop }) => {
        if (keepsEvent) stop()
        let reported = 0
        target.emit(lab.began, name)
        const value = filter(picture, (done) => {
          if (done >= reported + PROGRESS_STEP) progress({ handler: name, done: (reported = done) })
        })
        target.emit<EventType>(result, value)
      },
      { name },
    )
  }
  add('histogram', lab.histogram, histogram)
  target.register(await wasmHandlers(edges, lab))
  add('blur', lab.blur, (picture, report) => blur(picture, BLUR_RADIUS, report))
  add('palette', lab.palette, palette)
  add('paint', lab.paint, paint)
}
