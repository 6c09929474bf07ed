import { payloadTitles } from './payload-titles.mjs'

// What each row is called, and whether its ratio is one of rates (higher is better) or of times.
export const ROWS = {
  'emit-small': ['emit, small, until all are handled', 'rate'],
  'emit-nested': ['emit, nested', 'rate'],
  'main-thread': ['Main-thread time per small emit', 'time'],
  'request-small': ['request, small, 1,000 in flight', 'rate'],
  'request-nested': ['request, nested, 1,000 in flight', 'rate'],
  'round-trip': ['One request at a time', 'time'],
  'emit-async': ['emit, small, to an async handler', 'rate'],
  'emit-paced': ['emit, small, each after await capacity()', 'rate'],
  'worker-emit': ['emit, small, from a worker to the page', 'rate'],
  'dispatch-small': ['dispatchParallel, small, 1,000 in flight', 'rate'],
  'request-timeout': ['request, small, with a timeout, 1,000 in flight', 'rate'],
  'spawn-reply': ['From spawn to the first reply', 'rate'],
  'spawn-burst': ['From spawn to the end of 20,000 emits', 'rate'],
  stream: ['Small streamed items', 'rate'],
  checkpoint: ['A loop with a checkpoint every 10 µs', 'rate'],
  'busy-one': ['One thread, 2 ms jobs, page in 50 ms tasks', 'rate'],
  'busy-keyed': ['The same, with one key in a pool', 'rate'],
  'busy-per-handler': ['The same, with a thread for each of two handlers', 'rate'],
  'busy-stall': ['One thread, one unforeseen stall of 400 ms', 'rate'],
  'busy-first-run': ["The same, on the handler's first run", 'rate'],
  'pool-frames': ['Two threads, 2 ms jobs, page in 12 ms frames', 'rate'],
  'pool-tasks': ['Two threads, 2 ms jobs, page in 50 ms tasks', 'rate'],
  'pool-stall': ['Two threads, one unforeseen stall of 400 ms', 'rate'],
  'pool-calm': ['Two threads, 0.1 ms jobs, calm page', 'rate'],
  'pool-uneven': ['Two threads, very uneven jobs, page in 12 ms frames', 'rate'],
  ...payloadTitles,
  traced: ['emit, small, traced', 'rate'],
  'wasm-small': ['A Wasm handler, 64 bytes', 'time'],
  'wasm-large': ['A Wasm handler, 1 MiB', 'time'],
  'four-workers': ['One event to four workers', 'rate'],
  parallel: ['Two CPU-bound handlers by dispatchParallel', 'rate'],
  uneven: ['Jobs of very uneven length on two threads', 'time'],
  transfer: ['64 MiB transferred there and back', 'time'],
  records: ['100,000 records as one payload', 'time'],
  page: ['emit to one handler on the page', 'time'],
  'growth-events': ['Ten times the events', 'time'],
  'growth-handlers': ['Ten times the handlers', 'time'],
  'growth-types': ['Ten times the event types', 'time'],
  'growth-queue': ['Ten times the queued work', 'time'],
}

const quantile = (values, at) =>
  values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * at)]
const figure = (value) => String(Number(value.toPrecision(3)))

function duration(times) {
  const ms = quantile(times, 0.5)
  return ms >= 1 ? `${figure(ms)} ms` : `${figure(ms * 1000)} µs`
}

export const HEADER = [
  '| Work | threadbus, each | Beside | Its time, each | Ratio | Quartiles |',
  '|---|---|---|---|---|---|',
].join('\n')

/** Table lines for one row. Ratios are taken within each round, so slow spells cancel out. */
export function format(id, { threadbus, ...peers }) {
  const [title, measure] = ROWS[id]
  return Object.entries(peers).map(([peer, times]) => {
    const ratios = times.map(
      (ms, round) => (ms / threadbus[round]) ** (measure === 'rate' ? 1 : -1),
    )
    const [low, median, high] = [0.25, 0.5, 0.75].map((at) => figure(quantile(ratios, at)))
    const cells = [title, duration(threadbus), peer, duration(times), `${median}× its ${measure}`]
    return `| ${[...cells, `${low}–${high}`].join(' | ')} |`
  })
}
