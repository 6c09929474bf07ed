import { createRegistry, transfer } from 'threadbus/worker'
import { lab } from './events.js'
import { blur } from './filters/blur.js'
import { sketch } from './filters/sketch.js'

const registry = createRegistry()
registry.on(
  lab.preview,
  ({ picture, radius }) => {
    const blurred = blur(picture, radius, () => {})
    return transfer(blurred, [blurred.buffer])
  },
  { name: 'preview' },
)
// Between two dabs the thread is free, so previews are answered while it paints.
registry.on(lab.sketch, sketch)
registry.serve()
