export const direct = {
  title: 'Direct connections',
  rounds: 11,
  files: ['direct'],
  rows: {
    'direct-start': ['From the start to the first reply', 'rate'],
    'direct-100': ['The first 100 calls', 'rate'],
    'direct-1000': ['The first 1,000 calls', 'rate'],
    'direct-10000': ['The first 10,000 calls', 'rate'],
    'direct-frames': ['Frames of 10 calls', 'rate'],
    'direct-now-and-then': ['A call now and then', 'rate'],
    'direct-in-turn': ['1,000 calls, each after the last', 'rate'],
    'direct-warm': ['Warm, 1,000 in flight', 'rate'],
    'direct-records': ['A reply of 50 records', 'rate'],
    'direct-tree': ['A tree of 2,500 nodes as an argument', 'rate'],
    'direct-tree-marked': ['The same, once the page has used `remote`', 'rate'],
  },
}
