import { createRegistry, transfer } from 'threadbus/worker'
import { lab } from './events.js'
import { blur } from './filters/blur.js'

const registry = createRegistry()
registry.on(lab.preview, ({ picture, radius }) => {
  const blurred = blur(picture, radius, () => {})
  return transfer(blurred, [blurred.buffer])
})
registry.serve()
