import { transfer, wrap } from 'comlink'
import { createBus } from 'threadbus'
import { client } from 'threadbus/services'
import { own } from '../peers.js'
import ComlinkWorker from '../workers/pipeline-comlink.js?worker'
import BusWorker from '../workers/pipeline-threadbus.js?worker'

/** Each starts two workers, and gives the one that calls the other. */
const starters = {
  threadbus() {
    const bus = own(createBus())
    for (const name of ['adder', 'feeder']) bus.spawn(() => new BusWorker({ name }))
    return client(bus, 'feeder')
  },
  Comlink() {
    const [adder, feeder] = [0, 1].map(() => wrap(own(new ComlinkWorker())))
    const { port1, port2 } = new MessageChannel()
    void adder.serve(transfer(port1, [port1]))
    void feeder.connect(transfer(port2, [port2]))
    return feeder
  },
}

/** The slower peer gets fewer calls, to keep the run short; all figures are per call. */
function rowOf(inFlight, counts) {
  const candidate = (name, items) => () => {
    const feeder = starters[name]()
    const run = () => feeder.feed({ items, inFlight })
    return { run, items, checksum: (items * (items + 1)) / 2 }
  }
  const entries = Object.entries(counts)
  return Object.fromEntries(entries.map(([name, items]) => [name, candidate(name, items)]))
}

export const rows = {
  'pipeline-lone': () => rowOf(1, { threadbus: 3000, Comlink: 3000 }),
  'pipeline-burst': () => rowOf(1000, { threadbus: 30_000, Comlink: 5000 }),
}
