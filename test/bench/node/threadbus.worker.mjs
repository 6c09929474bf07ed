import { workerData as library } from 'node:worker_threads'

const { createRegistry, defineEvents, eventType } = await import(`${library}/worker.js`)
const { echo } = defineEvents('pool', { echo: eventType() })
const registry = createRegistry()
registry.on(echo, (n) => n)
registry.serve()
