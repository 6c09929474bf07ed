// The one page of the benchmark that is cross-origin isolated.
import { createBus } from 'threadbus'
import { measure } from '../page/measure.js'
import { stepsPerMs } from '../page/pace.js'
import { burn } from '../page/work.js'
import { s } from './events.js'

const query = new URLSearchParams(location.search)
const post = (message) => fetch('/', { method: 'POST', body: JSON.stringify(message) })
const stepsPerMicrosecond = () => Math.max(1, Math.round(stepsPerMs() / 1000))

// Both candidates of a row use the same worker.
const bus = createBus()
bus.on(s.double, (n) => 2 * n)
bus.spawn(() => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }))

function ask() {
  const items = 5000
  const asking = (event) => () => ({
    run: () => bus.request(event, items),
    items,
    checksum: items * (items - 1),
  })
  return { threadbus: asking(s.askBlocking), 'an awaited request': asking(s.askAwaiting) }
}

function loop() {
  const [steps, rounds] = [stepsPerMicrosecond(), 200_000]
  const options = { signal: new AbortController().signal }
  const looping = (checks) => () => ({
    run: () => bus.request(s.loop, { steps, rounds, checks }, options),
    items: rounds,
    checksum: rounds * burn(steps),
  })
  return { threadbus: looping(true), 'no isCancelled': looping(false) }
}

/** The page watches for the loop's end, since two threads' clocks do not agree closely enough. */
async function timeToStop(steps, isBare) {
  const [flags, controller] = [new Int32Array(new SharedArrayBuffer(8)), new AbortController()]
  const { signal } = controller
  await new Promise((onProgress) =>
    bus.request(s.spin, { flags, steps, isBare }, { signal, onProgress }).catch(() => {}),
  )
  const start = performance.now()
  if (isBare) Atomics.store(flags, 0, 1)
  else controller.abort()
  while (!Atomics.load(flags, 1))
    if (performance.now() - start > 10_000) throw new Error('the loop did not end')
  return performance.now() - start
}

function stop() {
  const [steps, items] = [stepsPerMicrosecond(), 50]
  const stopping = (isBare) => () => {
    let ms
    const run = async () => {
      ms = 0
      for (let n = 0; n < items; n++) ms += await timeToStop(steps, isBare)
    }
    return { run, items, busyMs: () => ms }
  }
  return { threadbus: stopping(false), 'a bare shared flag': stopping(true) }
}

const rows = { 'request-sync': ask, 'is-cancelled': loop, 'abort-loop': stop }
const [id, ...later] = query.get('rows').split(',')
try {
  if (!crossOriginIsolated) throw new Error('the page must be cross-origin isolated')
  const times = await measure(rows[id](), Number(query.get('rounds')))
  await post({ id, times, isLast: !later.length })
  query.set('rows', later)
  if (later.length) location.search = query
} catch (error) {
  await post({ error: `${id}: ${error.message}\n${error.stack}` })
}
