import * as threadbus from 'threadbus'
import { inspect, trace } from 'threadbus/inspector'
import { app, spin } from './events.js'
import workerUrl from './worker.js?worker&url'

// The only policy that the page allows, and it makes no markup.
const policy = trustedTypes.createPolicy('worker', { createScriptURL: (url) => url })
const createWorker = () => new Worker(policy.createScriptURL(workerUrl), { type: 'module' })
addEventListener('securitypolicyviolation', (it) => console.error(it.violatedDirective))

const bus = threadbus.createBus({ onError: () => {} })
bus.on(app.open, (problem) => bus.request(app.parse, problem), { name: 'opener' })
bus.on(app.parsed, () => {}, { name: 'shower' })
const { ready } = bus.spawn(createWorker, { name: 'w' })
Object.assign(window, { threadbus, inspect, trace, app, spin, bus, ready, createWorker })
