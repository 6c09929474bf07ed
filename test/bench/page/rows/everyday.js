// Each round has a new worker that is ready, six handlers that have never run, and a mixture of small events.
import { wrap } from 'comlink'
import { createBus } from 'threadbus'
import { seeded } from '../../../support/random.js'
import { editor } from '../editor-events.js'
import { handlers, payloadsByName, readOf, total } from '../editor.js'
import { endAll, exchange, own } from '../peers.js'
import ComlinkWorker from '../workers/editor-comlink.js?worker'
import RawWorker from '../workers/editor-raw.js?worker'
import BusWorker from '../workers/editor-threadbus.js?worker'

const FRAMES = 60
const PAUSE_MS = 6

/** `frames` lists of `size` events, and the checksum that they must come to. */
function trafficOf(size, frames) {
  const [random, names] = [seeded(20_261), Object.keys(handlers)]
  let n = 0
  const next = () => {
    const name = names[Math.floor(random() * names.length)]
    return { name, payload: payloadsByName[name](n++) }
  }
  const bursts = Array.from({ length: frames }, () => Array.from({ length: size }, next))
  for (const { name, payload } of bursts.flat()) handlers[name](payload)
  return { bursts, items: n, checksum: total() }
}

async function startBus(middleware) {
  const bus = own(createBus())
  if (middleware) bus.use(middleware)
  await bus.spawn(() => new BusWorker()).ready
  return bus
}

const askingAll = (ask) => async (burst) =>
  (await Promise.all(burst.map(ask))).reduce((sum, reply) => sum + readOf(reply), 0)

const tellingAll = (tell, askTotal) => (burst) => {
  for (let at = 0; at < burst.length; at++) tell(burst[at])
  return askTotal()
}

// Each of these starts a worker, and gives a function that sends a burst and waits for its end.
const requests = {
  async threadbus() {
    const bus = await startBus()
    return askingAll(({ name, payload }) => bus.request(editor[name], payload))
  },
  async Comlink() {
    const remote = wrap(own(new ComlinkWorker()))
    await remote.ready()
    // Looked up once, which spares Comlink a proxy for each call.
    const methods = Object.fromEntries(Object.keys(handlers).map((name) => [name, remote[name]]))
    return askingAll(({ name, payload }) => methods[name](payload))
  },
}

const emits = (middleware) => ({
  async threadbus() {
    const bus = await startBus(middleware)
    return tellingAll(
      ({ name, payload }) => bus.emit(editor[name], payload),
      () => bus.request(editor.total),
    )
  },
  async postMessage() {
    const worker = own(new RawWorker())
    const askTotal = () => exchange(worker, null)
    await askTotal()
    return tellingAll((event) => worker.postMessage(event), askTotal)
  },
})

function row(starters, size, frames = 1) {
  const { bursts, ...expected } = trafficOf(size, frames)
  const candidate = (start) => {
    let [send, busyMs] = []
    const prepare = async () => {
      endAll()
      send = await start()
      busyMs = 0
    }
    const run = async () => {
      let sum = 0
      for (const burst of bursts) {
        const sentAt = performance.now()
        sum += await send(burst)
        busyMs += performance.now() - sentAt
        await new Promise((resolve) => setTimeout(resolve, PAUSE_MS))
      }
      return sum
    }
    return { prepare, run, busyMs: () => busyMs, ...expected }
  }
  return Object.fromEntries(
    Object.entries(starters).map(([name, start]) => [name, () => candidate(start)]),
  )
}

/** As an app's guard would, it reads each envelope and lets it pass. */
const guard = ({ tag }) => tag !== 'editor.delete'

export const rows = {
  'first-100-requests': () => row(requests, 100),
  'first-1000-requests': () => row(requests, 1000),
  'first-10000-requests': () => row(requests, 10_000),
  'first-1000-emits': () => row(emits(), 1000),
  'first-10000-emits': () => row(emits(), 10_000),
  'first-10000-middleware': () => row(emits(guard), 10_000),
  'frames-20-emits': () => row(emits(), 20, FRAMES),
  'frames-200-emits': () => row(emits(), 200, FRAMES),
  'frames-10-requests': () => row(requests, 10, FRAMES),
  'now-and-then': () => row(requests, 1, FRAMES),
}
