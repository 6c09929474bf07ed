import * as Comlink from 'comlink'
import { createBus, lifecycle } from 'threadbus'
import { wrap } from 'threadbus/direct'
import { client } from 'threadbus/services'
import { viaTabs } from 'threadbus/transports'
import { askAll, loadOf } from '../page/load.js'
import { measure } from '../page/measure.js'
import { payloads } from '../page/work.js'
import BenchWorker from './worker.js?worker'

const kind = location.search.slice(1)
const sent = payloads.small(7)
/** A clock that all tabs share. */
const now = () => performance.timeOrigin + performance.now()
addEventListener('pagehide', () => localStorage.setItem('closedAt', now()))

const bus = createBus()
const connector = viaTabs('bench', () => new BenchWorker({ name: kind }))
const work =
  kind === 'direct' ? wrap(connector) : client(bus, 'work', { to: bus.attach(connector) })

function asking(ask, inFlight, count) {
  const { list, ...expected } = loadOf('small', count)
  return { run: () => askAll(ask, list, inFlight), ...expected }
}

let repliedAt
bus.on(lifecycle.stopped, () => void (repliedAt = work.digest(sent).then(now)))

globalThis.app = {
  connect: () => work.digest(sent),
  calls({ inFlight, counts, rounds }) {
    const remote = Comlink.wrap(new BroadcastChannel('comlink'))
    const row = {
      threadbus: () => asking(work.digest, inFlight, counts[0]),
      Comlink: () => asking((it) => remote(it), inFlight, counts[1]),
    }
    return measure(row, rounds)
  },
  hasLost: () => !!repliedAt,
  takeover: async () => (await repliedAt) - Number(localStorage.getItem('closedAt')),
  async plainStart() {
    const own = createBus()
    const start = now()
    await client(own, 'work', { to: own.spawn(() => new BenchWorker({ name: 'plain' })) }).digest(
      sent,
    )
    const ms = now() - start
    own.terminate()
    return ms
  },
}
