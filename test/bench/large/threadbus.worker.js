import { createRegistry } from 'threadbus/worker'
import { ask } from './events.js'
import { give } from './giver.js'

const registry = createRegistry()
registry.on(ask, give)
registry.serve()
