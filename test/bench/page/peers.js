// Starts each library. What it starts is ended when the row is over.
import { defineInvoke, defineInvokeEventa } from '@moeru/eventa'
import { createContext } from '@moeru/eventa/adapters/webworkers'
import { createBirpc } from 'birpc'
import { wrap } from 'comlink'
import { createBus } from 'threadbus'
import workerpool from 'workerpool'
import { b } from './events.js'
import BirpcWorker from './workers/birpc.js?worker'
import ComlinkWorker from './workers/comlink.js?worker'
import EventaWorker from './workers/eventa.js?worker'
import RawWorker from './workers/raw.js?worker'
import BusWorker from './workers/threadbus.js?worker'
import poolWorkerUrl from './workers/workerpool.js?worker&url'

const started = []
export const own = (thing) => started.push(thing) && thing
export const endAll = () => started.splice(0).forEach((thing) => thing.terminate())

export async function startBus(options) {
  const bus = own(createBus())
  await bus.spawn(() => new BusWorker(), options).ready
  return bus
}

export const startRaw = (mode) => own(new RawWorker({ name: mode }))

export const exchange = (worker, message, transfer = []) =>
  new Promise((resolve) => {
    worker.onmessage = ({ data }) => resolve(data)
    worker.postMessage(message, transfer)
  })

/** Each gives a function that asks one worker for a payload's digest. */
export const askers = {
  async threadbus() {
    const bus = await startBus()
    return (payload) => bus.request(b.ask, payload)
  },
  async dispatchParallel() {
    const bus = await startBus()
    return (payload) => bus.dispatchParallel(b.ask, payload).then(({ values }) => values[0])
  },
  async timeout() {
    const bus = await startBus()
    return (payload) => bus.request(b.ask, payload, { timeout: 60_000 })
  },
  // The function itself is exposed, which spares Comlink a property lookup on each call.
  Comlink() {
    const remote = wrap(own(new ComlinkWorker()))
    return (payload) => remote(payload)
  },
  birpc() {
    const worker = own(new BirpcWorker())
    const post = (data) => worker.postMessage(data)
    const on = (take) => (worker.onmessage = ({ data }) => take(data))
    // A negative timeout spares it a timer for each call.
    const rpc = createBirpc({}, { post, on, timeout: -1 })
    return (payload) => rpc.digest(payload)
  },
  workerpool() {
    const options = { maxWorkers: 1, workerType: 'web', workerOpts: { type: 'module' } }
    const pool = own(workerpool.pool(poolWorkerUrl, options))
    return (payload) => pool.exec('digest', [payload])
  },
  async eventa() {
    const worker = own(new EventaWorker())
    await new Promise((resolve) => (worker.onmessage = resolve))
    const invoke = defineInvoke(createContext(worker).context, defineInvokeEventa('digest'))
    return (payload) => invoke(payload)
  },
  postMessage() {
    const worker = startRaw('ask')
    const pending = new Map()
    let lastId = 0
    worker.onmessage = ({ data: [id, reply] }) => {
      pending.get(id)(reply)
      pending.delete(id)
    }
    return (payload) =>
      new Promise((resolve) => {
        pending.set(++lastId, resolve)
        worker.postMessage([lastId, payload])
      })
  },
}
