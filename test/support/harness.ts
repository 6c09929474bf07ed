import { createBus } from 'threadbus'
import { expect, vi } from 'vitest'
import { e } from '../fixtures/events.js'
import { kitFor } from '../fixtures/kit.js'
import { scriptWorker } from './workers.ts'

export { e, QuotaError } from '../fixtures/events.js'
export { newLatch, open } from '../fixtures/latch.js'

/** What the leak check looks at after each test. */
export const tracked = { buses: [], connections: [], unsettled: new Set(), reports: [] }

const PROMISING = [
  'dispatch',
  'dispatchParallel',
  'request',
  'collect',
  'drain',
  'capacity',
  'close',
]

/** A bus whose calls must all settle, and whose reports the test must take, before the test ends. */
export function newBus(options = {}) {
  const onError = (error, origin) => tracked.reports.push({ error, ...origin })
  const bus = createBus({ onError, ...options })
  for (const method of PROMISING) {
    const original = bus[method]
    bus[method] = (...args) => {
      const call = { method, tag: args[0]?.tag }
      const promise = original(...args)
      const settled = () => tracked.unsettled.delete(call)
      tracked.unsettled.add(call)
      promise.then(settled, settled)
      return promise
    }
  }
  tracked.buses.push(bus)
  return bus
}

export const takeReports = () => tracked.reports.splice(0)

/** Runs `script(kit)` in the `setup` of each thread of a new host. */
export function spawn(bus, script, { data, factory = scriptWorker, ...options } = {}) {
  return bus.spawn(factory, { name: 'w', init: { source: String(script), data }, ...options })
}

export async function start(bus, script, options) {
  const host = spawn(bus, script, options)
  await host.ready
  return host
}

/** The three places that a handler can live in. Each gives a function that installs a script there. */
export const places = [
  ['the page', async (bus, script, data) => script(kitFor(bus, data)), /^main$/],
  ['a worker', (bus, script, data) => start(bus, script, { data }), /^w#0$/],
  ['a pool', (bus, script, data) => start(bus, script, { data, size: 2 }), /^w#[01]$/],
]

/** Collects what handlers pass to `note`. */
export function notesOf(bus) {
  const notes = []
  bus.on(e.note, (value) => void notes.push(value))
  return notes
}

export const until = (condition) => vi.waitUntil(condition, { timeout: 20_000, interval: 5 })

/**
 * For a test in which no job may wait behind another while a thread is free. A pool sends work ahead
 * once its page seems busy, as a page does whenever a crowded machine keeps it from running. With its
 * clock stopped until the test ends, no message is late. Call it before the first thread starts.
 */
export function keepPageCalm() {
  vi.spyOn(Date, 'now').mockReturnValue(Date.now())
}

/** The time limit of a test of thousands of round trips, each of which may wait for a core twice. */
export const MANY_TRIPS = { timeout: 120_000 }

/** What a promise rejects with. */
export const rejection = (promise) =>
  promise.then(
    (value) => expect.fail(`resolved to ${String(value)}`),
    (error) => error,
  )

/** A call's reply, or its error's code. */
export const fate = (promise) => promise.catch((error) => error.code ?? error)

export const range = (length) => Array.from({ length }, (_, index) => index)

/** Runs an event often enough for the scheduler to trust its handlers with batches. */
export async function warmUp(bus, event, payload) {
  for (const _ of range(60))
    await Promise.all(range(50).map(() => bus.dispatchParallel(event, payload)))
}
