import { load } from '../../fixtures/wasm/load.js'
import { newBus } from '../../support/harness.ts'
import { isNode, Worker } from '../../support/workers.ts'

const createWorker = () =>
  new Worker(new URL('./guest.worker.js', import.meta.url), { type: 'module' })

export const moduleOf = async ({ path }) =>
  WebAssembly.compile(await load(isNode ? path : `/@fs${path}`))

export async function guestBus(guest, options) {
  const module = await moduleOf(guest)
  const bus = newBus()
  await bus.spawn(createWorker, { init: { module, ...options } }).ready
  return bus
}

/** The payloads of one event that a call emits. */
export async function emitted(bus, event, ...call) {
  const payloads = []
  bus.on(event, (payload) => void payloads.push(payload))
  await bus.request(...call)
  await bus.drain()
  return payloads
}
