import { start } from './harness.ts'
import { Worker } from './workers.ts'

export const servicesWorker = () =>
  new Worker(new URL('../fixtures/services.worker.js', import.meta.url), { type: 'module' })

/** As `start`, with the kit of `service-kit.js`. */
export const startService = (bus, script, options) =>
  start(bus, script, { factory: servicesWorker, ...options })
