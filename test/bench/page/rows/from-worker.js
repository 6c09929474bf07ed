// What a worker sends of its own accord, and what a long loop pays for being cancellable.
import { b } from '../events.js'
import { stepsPerMs } from '../pace.js'
import { startBus, startRaw } from '../peers.js'
import { burn, digest, payloads } from '../work.js'

const COUNT = 100_000

function expectation() {
  let checksum = 0
  for (let n = 0; n < COUNT; n++) checksum += digest(payloads.small(n))
  return { checksum, items: COUNT }
}

function postMessage() {
  const worker = startRaw('flood')
  const run = () =>
    new Promise((resolve) => {
      let sum = 0
      worker.onmessage = ({ data }) => (data ? (sum += digest(data)) : resolve(sum))
      worker.postMessage(COUNT)
    })
  return { run, ...expectation() }
}

const emits = () => ({
  async threadbus() {
    const bus = await startBus()
    let sum = 0
    bus.on(b.heard, (payload) => void (sum += digest(payload)))
    const run = () => bus.request(b.flood, COUNT).then(() => [sum, (sum = 0)][0])
    return { run, ...expectation() }
  },
  postMessage,
})

const stream = () => ({
  async threadbus() {
    const bus = await startBus()
    const run = async () => {
      let sum = 0
      for await (const item of bus.requestStream(b.items, COUNT)) sum += digest(item)
      return sum
    }
    return { run, ...expectation() }
  },
  postMessage,
})

function checkpoint() {
  const [steps, rounds] = [Math.round(stepsPerMs() / 100), 20_000]
  const looping = (checks) => async () => {
    const bus = await startBus()
    const options = { signal: new AbortController().signal }
    const run = () => bus.request(b.loop, { steps, rounds, checks }, options)
    return { run, items: rounds, checksum: rounds * burn(steps) }
  }
  return { threadbus: looping(true), 'no checkpoint': looping(false) }
}

export const rows = { 'worker-emit': emits, stream, checkpoint }
