import { newPool } from '../node/new-pool.mjs'

/** What apps have: a mixture of six small events, on a thread that has not run them before. */
export const everyday = {
  title: 'Everyday traffic, on a new thread',
  rounds: 11,
  files: ['everyday'],
  rows: {
    'first-100-requests': ['The first 100 requests', 'rate'],
    'first-1000-requests': ['The first 1,000 requests', 'rate'],
    'first-10000-requests': ['The first 10,000 requests', 'rate'],
    'first-1000-emits': ['The first 1,000 emits', 'rate'],
    'first-10000-emits': ['The first 10,000 emits', 'rate'],
    'first-10000-middleware': ['The first 10,000 emits, with one middleware', 'rate'],
    'frames-20-emits': ['Frames of 20 emits', 'rate'],
    'frames-200-emits': ['Frames of 200 emits', 'rate'],
    'frames-10-requests': ['Frames of 10 requests', 'rate'],
    'now-and-then': ['A request now and then', 'rate'],
    'node-pool': ['In Node, a new pool of two: its first 500 empty jobs', 'rate', newPool],
  },
}
