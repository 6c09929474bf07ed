import { BusError, createBus } from 'threadbus'
import { inspect } from 'threadbus/inspector'
import { startAnalysis } from './analysis.js'
import { lab } from './events.js'
import type { Picture } from './picture.js'
import { PREVIEW_SIDE, startPreview } from './preview.js'
import { SKETCH_SIDE, startSketch } from './sketch.js'
import { standBy } from './standby.js'
import { startTally } from './tally.js'
import { startBusySwitch } from './ui/busy-switch.js'
import { createCounter } from './ui/counters.js'
import { byId, canvasOf, capture, show } from './ui/dom.js'
import { acceptPictures, WORKING_SIDE } from './ui/intake.js'
import { clearProblem, showProblem } from './ui/problems.js'
import { drawScene } from './ui/scene.js'

const bus = createBus({
  onError(error) {
    // The part of the page that needed the worker tells of these, for as long as they matter.
    if (error instanceof BusError && ['START_FAILED', 'WORKER_LOST'].includes(error.code)) return
    showProblem(error)
  },
})
inspect(bus, { target: byId('inspector') })
const previewReady = standBy(bus, () =>
  bus.spawn(() => new Worker(new URL('./preview.worker.ts', import.meta.url), { type: 'module' }), {
    name: 'preview',
    events: [lab.preview, lab.sketch],
  }),
)
const preview = startPreview(bus, previewReady)
const sketch = startSketch(bus, previewReady)
const analyze = startAnalysis(bus)

function open(picture: Picture, name: string): void {
  const source = canvasOf(picture)
  show(byId('source'), picture)
  byId('source-name').textContent = name
  clearProblem()
  preview(capture(source, source, PREVIEW_SIDE))
  sketch(capture(source, source, SKETCH_SIDE))
  analyze(picture)
}

const scene = drawScene()
open(capture(scene, scene, WORKING_SIDE), 'Dusk')
acceptPictures(open)
startBusySwitch()
startTally()
byId('counters').append(
  createCounter(bus, {
    name: 'App',
    children: [{ name: 'Panel', children: [{ name: 'Widget' }] }, { name: 'Sidebar' }],
  }),
)
