import { createBus } from 'threadbus'
import { startAnalysis } from './analysis.js'
import type { Picture } from './picture.js'
import { PREVIEW_SIDE, startPreview } from './preview.js'
import { createCounter } from './ui/counters.js'
import { byId, canvasOf, capture, show, showProblem } from './ui/dom.js'
import { acceptPictures, WORKING_SIDE } from './ui/intake.js'
import { showMetrics } from './ui/metrics.js'
import { drawScene } from './ui/scene.js'

const bus = createBus({ onError: showProblem })
const preview = startPreview(bus)
const analysis = startAnalysis(bus)

function open(picture: Picture, name: string): void {
  const source = canvasOf(picture)
  show(byId('source'), picture)
  byId('source-name').textContent = name
  byId('problem').textContent = ''
  preview(capture(source, source, PREVIEW_SIDE))
  analysis.then((analyze) => analyze(picture), showProblem)
}

const scene = drawScene()
open(capture(scene, scene, WORKING_SIDE), 'Dusk')
acceptPictures(open)
showMetrics(bus)
byId('counters').append(
  createCounter(bus, {
    name: 'App',
    children: [{ name: 'Panel', children: [{ name: 'Widget' }] }, { name: 'Sidebar' }],
  }),
)
