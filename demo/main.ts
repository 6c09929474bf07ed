import { createBus } from 'threadbus'
import { inspect } from 'threadbus/inspector'
import { startAnalysis } from './analysis.js'
import type { Picture } from './picture.js'
import { PREVIEW_SIDE, startPreview } from './preview.js'
import { SKETCH_SIDE, startSketch } from './sketch.js'
import { startBusySwitch } from './ui/busy-switch.js'
import { createCounter } from './ui/counters.js'
import { byId, canvasOf, capture, show, showProblem } from './ui/dom.js'
import { acceptPictures, WORKING_SIDE } from './ui/intake.js'
import { drawScene } from './ui/scene.js'

const bus = createBus({ onError: showProblem })
inspect(bus, { target: byId('inspector') })
const preview = startPreview(bus)
const sketch = startSketch(bus)
const analysis = startAnalysis(bus)

function open(picture: Picture, name: string): void {
  const source = canvasOf(picture)
  show(byId('source'), picture)
  byId('source-name').textContent = name
  byId('problem').textContent = ''
  preview(capture(source, source, PREVIEW_SIDE))
  sketch(capture(source, source, SKETCH_SIDE))
  analysis.then((analyze) => analyze(picture), showProblem)
}

const scene = drawScene()
open(capture(scene, scene, WORKING_SIDE), 'Dusk')
acceptPictures(open)
startBusySwitch()
byId('counters').append(
  createCounter(bus, {
    name: 'App',
    children: [{ name: 'Panel', children: [{ name: 'Widget' }] }, { name: 'Sidebar' }],
  }),
)
