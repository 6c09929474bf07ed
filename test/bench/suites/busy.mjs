/** Whether threads go on working while the page cannot feed them. */
export const busy = {
  title: 'A busy page, and pools',
  rounds: 5,
  files: ['busy'],
  rows: {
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
  },
}
