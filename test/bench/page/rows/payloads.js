// Each kind of data beside bare postMessage: to a worker, and back from one.
// Their workers end with the page, which is loaded afresh for each row.
import { createBus } from 'threadbus'
import { payloadTitles } from '../../payload-titles.mjs'
import { d } from '../data-events.js'
import { kinds, make } from '../data.js'
import { exchange } from '../peers.js'
import RawWorker from '../workers/data-raw.js?worker'
import BusWorker from '../workers/data-threadbus.js?worker'

const BURSTS = ['logs', 'samples']
const IN_FLIGHT = 1000
const WHOLE = -1

async function startBus(kind, gives) {
  const bus = createBus()
  await bus.spawn(() => new BusWorker(), { init: { kind, gives } }).ready
  return bus
}

const startRaw = (mode, kind) => new RawWorker({ name: `${mode} ${kind}` })

/** A plain function, because engines are slow to optimize a loop inside an async one. */
function sendAll(list, send) {
  for (let at = 0; at < list.length; at++) send(list[at])
}

/** Each gives a function that sends one value to a new worker, and asks for its digest. */
export const digesters = {
  async threadbus(kind) {
    const bus = await startBus(kind)
    return (value) => bus.request(d.digest, value)
  },
  postMessage(kind) {
    const worker = startRaw('digest', kind)
    return (value) => exchange(worker, value)
  },
}

function largePayload(kind, scale = 1) {
  const value = make(kind, scale)
  const checksum = kinds[kind].digest(value)
  const candidate = (start) => async () => {
    const send = await start(kind)
    return { run: () => send(value), items: scale, checksum }
  }
  return {
    threadbus: candidate(digesters.threadbus),
    postMessage: candidate(digesters.postMessage),
  }
}

function largeReply(kind) {
  const { digest } = kinds[kind]
  const expected = { items: 1, checksum: digest(make(kind)) }
  return {
    async threadbus() {
      const bus = await startBus(kind, true)
      return { run: () => bus.request(d.give, WHOLE).then(digest), ...expected }
    },
    postMessage() {
      const worker = startRaw('give', kind)
      return { run: () => exchange(worker, WHOLE).then(digest), ...expected }
    },
  }
}

function burstOfPayloads(kind) {
  const list = make(kind)
  const candidate = (send, total) => ({
    items: list.length,
    checksum: kinds[kind].digest(list),
    run() {
      sendAll(list, send)
      return total()
    },
  })
  return {
    async threadbus() {
      const bus = await startBus(kind)
      return candidate(
        (payload) => bus.emit(d.add, payload),
        () => bus.request(d.total),
      )
    },
    postMessage() {
      const worker = startRaw('add', kind)
      return candidate(
        (payload) => worker.postMessage(payload),
        () => exchange(worker, null),
      )
    },
  }
}

function burstOfReplies(kind) {
  const { count, digest, digestOne } = kinds[kind]
  const checksum = digest(make(kind))
  const candidate = (ask) => ({
    items: count,
    checksum,
    async run() {
      let [next, sum] = [0, 0]
      const lane = async () => {
        while (next < count) {
          const reply = await ask(next++)
          sum += digestOne(reply)
        }
      }
      await Promise.all(Array.from({ length: IN_FLIGHT }, lane))
      return sum
    },
  })
  return {
    async threadbus() {
      const bus = await startBus(kind, true)
      return candidate((at) => bus.request(d.give, at))
    },
    postMessage() {
      const worker = startRaw('give', kind)
      const waiting = []
      worker.onmessage = ({ data }) => waiting.shift()(data)
      return candidate((at) => {
        worker.postMessage(at)
        return new Promise((resolve) => waiting.push(resolve))
      })
    },
  }
}

const WAYS = {
  payload: (kind) => (BURSTS.includes(kind) ? burstOfPayloads : largePayload)(kind),
  reply: (kind) => (BURSTS.includes(kind) ? burstOfReplies : largeReply)(kind),
  growth: (kind) => ({
    threadbus: largePayload(kind, 10).threadbus,
    'a tenth': largePayload(kind).threadbus,
  }),
}

export const rows = Object.fromEntries(
  Object.keys(payloadTitles).map((id) => {
    const [way, kind] = id.split('-')
    return [id, () => WAYS[way](kind)]
  }),
)
