/** The clock runs from before the worker is made. */
export const start = {
  title: 'From spawn',
  rounds: 11,
  files: ['start'],
  rows: {
    'spawn-reply': ['From spawn to the first reply', 'rate'],
    'spawn-burst': ['From spawn to the end of 20,000 emits', 'rate'],
  },
}
