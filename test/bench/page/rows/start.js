// Each round starts a new worker, and the clock runs from before that.
import { wrap } from 'comlink'
import { createBus } from 'threadbus'
import { b } from '../events.js'
import { loadOf } from '../load.js'
import { endAll, exchange, own, startRaw } from '../peers.js'
import { digest, payloads } from '../work.js'
import ComlinkWorker from '../workers/comlink.js?worker'
import LeanWorker from '../workers/threadbus-lean.js?worker'

function spawnBus() {
  const bus = own(createBus())
  bus.spawn(() => new LeanWorker())
  return bus
}

function firstReply() {
  const sent = payloads.small(7)
  const candidate = (ask) => () => ({
    prepare: endAll,
    run: () => ask(sent),
    checksum: digest(sent),
    items: 1,
  })
  return {
    threadbus: candidate((payload) => spawnBus().request(b.ask, payload)),
    Comlink: candidate((payload) => wrap(own(new ComlinkWorker()))(payload)),
  }
}

function firstBurst() {
  const { list, checksum } = loadOf('small', 20_000)
  const candidate = (run) => () => ({ prepare: endAll, run, checksum, items: 1 })
  return {
    threadbus: candidate(() => {
      const bus = spawnBus()
      for (const payload of list) bus.emit(b.add, payload)
      return bus.request(b.total)
    }),
    postMessage: candidate(() => {
      const worker = startRaw('add')
      for (const payload of list) worker.postMessage(payload)
      return exchange(worker, null)
    }),
  }
}

export const rows = { 'spawn-reply': firstReply, 'spawn-burst': firstBurst }
