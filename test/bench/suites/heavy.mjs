/** Jobs that take far longer than their messages, and Wasm handlers. */
export const heavy = {
  title: 'Heavy work',
  rounds: 5,
  engines: ['chromium'],
  files: ['heavy', 'wasm'],
  rows: {
    'wasm-small': ['A Wasm handler, 64 bytes', 'time'],
    'wasm-large': ['A Wasm handler, 1 MiB', 'time'],
    parallel: ['Two CPU-bound handlers by dispatchParallel', 'rate'],
    uneven: ['Jobs of very uneven length on two threads', 'time'],
    transfer: ['64 MiB transferred there and back', 'time'],
    records: ['100,000 records as one payload', 'time'],
  },
}
