// As the README's worker: no setup, and no more handlers than the row needs.
import { createRegistry } from 'threadbus/worker'
import { b } from '../events.js'
import { digest } from '../work.js'

const registry = createRegistry()
let sum = 0
registry.on(b.add, (payload) => void (sum += digest(payload)))
registry.on(b.total, () => sum)
registry.on(b.ask, digest)
registry.serve()
