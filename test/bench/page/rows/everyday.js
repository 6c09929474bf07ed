// Each round has a new worker that is ready, six handlers that have never run, and a mixture of small events.
import { wrap } from 'comlink'
import { createBus } from 'threadbus'
import { editor } from '../editor-events.js'
import { handlers } from '../editor.js'
import { exchange, own } from '../peers.js'
import { askingAll, FRAMES, row } from '../traffic.js'
import ComlinkWorker from '../workers/editor-comlink.js?worker'
import RawWorker from '../workers/editor-raw.js?worker'
import BusWorker from '../workers/editor-threadbus.js?worker'

async function startBus(middleware) {
  const bus = own(createBus())
  if (middleware) bus.use(middleware)
  await bus.spawn(() => new BusWorker()).ready
  return bus
}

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
