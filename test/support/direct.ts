import { connectionOf, wrap } from 'threadbus/direct'
import { onTestFinished } from 'vitest'
import { QuotaError, tracked } from './harness.ts'
import { Worker } from './workers.ts'

export const onError = (error, origin) => tracked.reports.push({ error, ...origin })

/** A worker that runs `script(kit)`. With a `port`, its kit uses that, and `onResult` gets what it returns. */
export function directWorker(script, { data, port, onResult } = {}) {
  const worker = new Worker(new URL('../fixtures/direct.worker.js', import.meta.url), {
    type: 'module',
  })
  const { port1, port2: notes } = new MessageChannel()
  port1.onmessage = ({ data: { error, result } }) => (error ? onError(error) : onResult?.(result))
  onTestFinished(() => port1.close())
  worker.postMessage({ source: String(script), data, port, notes }, port ? [notes, port] : [notes])
  return worker
}

/** Closes a client's connection when the test ends, as the buses of a test are. */
export function tracking(client) {
  tracked.connections.push(connectionOf(client))
  return client
}

/** A client whose reports the test must take. */
export const newClient = (source, options) =>
  tracking(wrap(source, { errors: [QuotaError], onError, ...options }))
