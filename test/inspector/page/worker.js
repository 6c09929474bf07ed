import { createRegistry } from 'threadbus/worker'
import { app, spin } from './events.js'

const registry = createRegistry()
registry.on(app.parse, function parseInWorker(problem) {
  registry.emit(app.parsed)
  if (problem) throw new RangeError(problem, { cause: new Error('the root of it') })
})
registry.on(app.work, spin)
registry.on(app.hold, (_, { signal }) => new Promise((resolve) => (signal.onabort = resolve)))
registry.on(app.die, () => {
  spin(20)
  close()
})
registry.on(app.tick, () => {})
registry.serve()
