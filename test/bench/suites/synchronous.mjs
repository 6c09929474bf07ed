/** The targets: at most 0.8 of the time, at least 0.95 of the rate, and at most 2 ms. */
export const synchronous = {
  title: 'Synchronous code, on a cross-origin isolated page',
  rounds: 7,
  // WebKitGTK has no shared memory.
  engines: ['chromium', 'firefox'],
  isolatedPage: 'test/bench/synchronous',
  rows: {
    'request-sync': ['A small requestSync from a worker', 'time'],
    'is-cancelled': ['A loop that asks isCancelled() every microsecond', 'rate'],
    'abort-loop': ["From an abort to that loop's end", 'time'],
  },
}
