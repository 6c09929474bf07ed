import { createRegistry } from 'threadbus/worker'
import { addHandlers } from './handlers.js'

const registry = createRegistry()
registry.serve({ setup: (edges: WebAssembly.Module) => addHandlers(registry, edges) })
