/** threadbus connects the two by `viaBus`, and Comlink by a port that the page has made. */
export const pipeline = {
  title: 'From worker to worker',
  rounds: 7,
  files: ['pipeline'],
  rows: {
    'pipeline-lone': ['Calls between two workers, one at a time', 'rate'],
    'pipeline-burst': ['Calls between two workers, 1,000 in flight', 'rate'],
  },
}
