/** Long bursts of one kind of event, to handlers that have run many thousands of times. */
export const warm = {
  title: 'Warm bursts',
  rounds: 7,
  files: ['emit', 'request', 'from-worker'],
  rows: {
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
    stream: ['Small streamed items', 'rate'],
    checkpoint: ['A loop with a checkpoint every 10 µs', 'rate'],
    traced: ['emit, small, traced', 'rate'],
    'four-workers': ['One event to four workers', 'rate'],
    page: ['emit to one handler on the page', 'time'],
  },
}
