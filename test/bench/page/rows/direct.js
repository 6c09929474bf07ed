// Method calls with six shapes of argument, on a new worker for each round unless a row says "warm".
import { createBirpc } from 'birpc'
import { newMessagePortRpcSession } from 'capnweb'
import * as comlink from 'comlink'
import { createBus } from 'threadbus'
import { connectionOf, remote, wrap } from 'threadbus/direct'
import { client } from 'threadbus/services'
import { api, treeOf } from '../editor-api.js'
import { readOf } from '../editor.js'
import { endAll, own } from '../peers.js'
import { askingAll, FRAMES, row, trafficOf } from '../traffic.js'
import BirpcWorker from '../workers/api-birpc.js?worker'
import CapnWorker from '../workers/api-capnweb.js?worker'
import ComlinkWorker from '../workers/api-comlink.js?worker'
import DirectWorker from '../workers/api-direct.js?worker'
import ServiceWorker from '../workers/api-service.js?worker'

const IN_FLIGHT = 1000

/** Each starts a worker, and gives its client at once. */
const clients = {
  threadbus() {
    const it = wrap(new DirectWorker())
    own(connectionOf(it))
    return it
  },
  Comlink: () => comlink.wrap(own(new ComlinkWorker())),
  birpc() {
    const worker = own(new BirpcWorker())
    const on = (take) => (worker.onmessage = ({ data }) => take(data))
    // A negative timeout spares it a timer for each call.
    return createBirpc({}, { post: (data) => worker.postMessage(data), on, timeout: -1 })
  },
  "Cap'n Web"() {
    const { port1, port2 } = new MessageChannel()
    own(new CapnWorker()).postMessage(0, [port2])
    return newMessagePortRpcSession(port1)
  },
}

function serviceClient() {
  const bus = own(createBus())
  bus.spawn(() => new ServiceWorker())
  return client(bus, 'api')
}

const each = (make, of = clients) =>
  Object.fromEntries(Object.entries(of).map(([name, connect]) => [name, make(connect)]))

/** Gives the methods of a worker that is ready. Looking them up once spares the peers a proxy for each call. */
async function methodsOf(connect) {
  const it = connect()
  await it.ready()
  return Object.fromEntries(Object.keys(api).map((name) => [name, it[name]]))
}

const sending = (send) =>
  each((connect) => async () => {
    const methods = await methodsOf(connect)
    return send(({ name, payload }) => methods[name](payload), methods)
  })

/** Sends a burst with so many calls in flight. */
const inLanes = (lanes) => (ask) => async (burst) => {
  let [next, sum] = [0, 0]
  const keepGoing = async () => {
    while (next < burst.length) {
      const reply = await ask(burst[next++])
      sum += readOf(reply)
    }
  }
  await Promise.all(Array.from({ length: lanes }, keepGoing))
  return sum
}

function warm(of) {
  const { bursts, ...expected } = trafficOf(20_000, 1)
  return each(
    (connect) => async () => {
      const methods = await methodsOf(connect)
      const send = inLanes(IN_FLIGHT)(({ name, payload }) => methods[name](payload))
      return { run: () => send(bursts[0]), ...expected }
    },
    of,
  )
}

/** So many calls, each after the last. `call` gives `value`. */
function inTurn(items, call, value) {
  return each((connect) => () => {
    let methods
    const prepare = async () => {
      endAll()
      methods = await methodsOf(connect)
    }
    const run = async () => {
      let sum = 0
      for (let n = 0; n < items; n++) sum += await call(methods)
      return sum
    }
    return { prepare, run, items, checksum: items * value }
  })
}

function firstReply() {
  const { bursts, ...expected } = trafficOf(1, 1)
  const [[{ name, payload }]] = bursts
  return each((connect) => () => ({
    prepare: endAll,
    run: async () => readOf(await connect()[name](payload)),
    ...expected,
  }))
}

function tree() {
  const root = treeOf(2500)
  return inTurn(30, ({ countNodes }) => countNodes(root), 2500)
}

export const rows = {
  'direct-start': firstReply,
  'direct-100': () => row(sending(askingAll), 100),
  'direct-1000': () => row(sending(askingAll), 1000),
  'direct-10000': () => row(sending(askingAll), 10_000),
  'direct-frames': () => row(sending(askingAll), 10, FRAMES),
  'direct-now-and-then': () => row(sending(askingAll), 1, FRAMES),
  'direct-in-turn': () => row(sending(inLanes(1)), 1000),
  'direct-warm': () => warm(),
  'direct-records': () => inTurn(200, async ({ records }) => (await records()).at(-1).id, 49),
  'direct-tree': tree,
  'direct-tree-marked': () => (remote({}), tree()),
  'mixed-methods': () => warm({ threadbus: serviceClient, Comlink: clients.Comlink }),
}
