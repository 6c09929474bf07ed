import { wrap } from 'comlink'
import { createBus } from 'threadbus'
import ComlinkWorker from './comlink.worker.js?worker'
import { ask } from './events.js'
import RawWorker from './raw.worker.js?worker'
import { digest } from './shapes.js'
import BusWorker from './threadbus.worker.js?worker'

const query = new URLSearchParams(location.search)
const [scale, rounds] = ['scale', 'rounds'].map((name) => Number(query.get(name)))
const post = (message) => fetch('/', { method: 'POST', body: JSON.stringify(message) })
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

/** Each starts a worker, and gives the function that calls it. */
const starters = {
  threadbus() {
    const bus = createBus()
    bus.spawn(() => new BusWorker())
    return (order) => bus.request(ask, order)
  },
  Comlink: () => wrap(new ComlinkWorker()),
  postMessage() {
    const worker = new RawWorker()
    return (order) =>
      new Promise((resolve) => {
        worker.onmessage = ({ data }) => resolve(data)
        worker.postMessage(order)
      })
  },
}

/** Gives a function that fetches the value, and one that checks it. */
async function prepare(name, shape) {
  const call = starters[name]()
  const checksum = await call([shape, scale])
  const verify = (value) => {
    if (digest(value) !== checksum) throw new Error(`${name} gave a wrong value`)
  }
  return { name, fetchValue: () => call(), verify }
}

/** The longest block is the longest that a repeating timer waits, so it is never under about 4 ms. */
async function timeOne({ fetchValue, verify }) {
  let [last, block] = [performance.now(), 0]
  const beat = () => {
    const now = performance.now()
    block = Math.max(block, now - last)
    last = now
  }
  const [start, timer] = [last, setInterval(beat)]
  const value = await fetchValue()
  beat()
  clearInterval(timer)
  verify(value)
  return { block, whole: last - start }
}

async function timeAll(shape) {
  const candidates = [await prepare('threadbus', shape), await prepare('Comlink', shape)]
  const times = { block: { threadbus: [], Comlink: [] }, whole: { threadbus: [], Comlink: [] } }
  // The first round is not counted.
  for (let round = 0; round <= rounds; round++) {
    // A different one goes first each round, so that none always inherits another's garbage.
    for (const candidate of candidates.reverse()) {
      await sleep(50)
      const taken = Object.entries(await timeOne(candidate))
      if (round) for (const [measure, ms] of taken) times[measure][candidate.name].push(ms)
    }
  }
  return times
}

/** The runner reads the process's memory before it answers each post. */
async function crossOnce(shape, name) {
  const { fetchValue, verify } = await prepare(name, shape)
  await sleep(500)
  await post({ step: 'before' })
  const value = await fetchValue()
  await post({ step: 'after' })
  verify(value)
}

const [shape, peakOf] = [query.get('shape'), query.get('peak')]
;(peakOf ? crossOnce(shape, peakOf) : timeAll(shape)).then(
  (times) => post({ step: 'end', times }),
  (error) => post({ step: 'end', error: `${shape}: ${error.message}\n${error.stack}` }),
)
