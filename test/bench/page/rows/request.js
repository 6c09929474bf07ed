import { askAll, loadOf } from '../load.js'
import { askers } from '../peers.js'

/** The slowest peers get fewer calls, to keep the run short; all figures are per call. */
const SHARE = { threadbus: 1, workerpool: 0.05, eventa: 0.05 }

function asking(kind, inFlight, count, names, ours = 'threadbus') {
  const candidate = async (name) => {
    const share = inFlight === 1 ? 1 : (SHARE[name] ?? 0.2)
    const { list, ...expected } = loadOf(kind, count * share)
    const ask = await askers[name === 'threadbus' ? ours : name]()
    return { run: () => askAll(ask, list, inFlight), ...expected }
  }
  return Object.fromEntries(['threadbus', ...names].map((name) => [name, () => candidate(name)]))
}

const PEERS = ['Comlink', 'birpc', 'workerpool', 'eventa']

export const rows = {
  'request-small': () => asking('small', 1000, 50_000, PEERS),
  'request-nested': () => asking('nested', 1000, 30_000, PEERS),
  'dispatch-small': () => asking('small', 1000, 50_000, ['Comlink'], 'dispatchParallel'),
  'request-timeout': () => asking('small', 1000, 50_000, ['Comlink'], 'timeout'),
  'round-trip': () => asking('small', 1, 2000, ['Comlink', 'postMessage']),
}
