// One mixture of everything seldom brings four rare things together. So each theme leaves most
// features out, and makes a few common. `runs` is its share of the default run.
import { SIZES } from './payloads.ts'

const no = undefined

const SMALL = [no, 'primitive', 'objects']
const ANY_SIZE = [no, no, ...SIZES.filter((size) => size !== '11 MiB')]
const ELASTIC = [
  { min: 0, max: 2 },
  { min: 1, max: 3 },
]
const POOLS = [no, no, 2, 3, 'per-handler', ...ELASTIC]
const HISTORIES = ['started', 'cold', 'used', 'familiar', 'stalling']
const SELF_CALLS = ['request', 'dispatch', 'dispatchParallel'].map((method) => ({ method }))
const ANY_SELF_CALL = [...SELF_CALLS, ...SELF_CALLS.map((it) => ({ ...it, isViaPage: true }))]
const MOVES = { deliver: 12, turn: 3, flow: 4, stall: 2, tick: 3, finish: 5 }
const CANCELLATION = {
  timeout: [no, no, no, no, no, no, 0, 15, 200],
  runTimeout: [no, no, no, no, no, 15],
  supersede: [no, no, no, no, no, no, 0, 1],
  hasSignal: [no, true],
}

const SENDS = {
  /** Which thread sends it, if the page does not. */
  from: [no, no, no, no, no, no, 0, 1],
  to: [no, no, no, no, no, no, 0, 1],
  key: [no, no, no, 0, 1],
  priority: [no, no, no, no, no, no, 0, 100],
  behaviour: [no, no, 'slow', 'throw', 'async', 'wait', 'wait', 'reject'],
  size: SMALL,
}

const theme = ({ sends, ...rest }) => ({
  mostHosts: 2,
  mostSteps: 30,
  histories: HISTORIES,
  reusesOptions: [no],
  cancellation: {},
  trapsAt: [no],
  bursts: [3, 8, 40],
  ticks: [1, 20, 300, 1100],
  ...rest,
  sends: { ...SENDS, ...sends },
})

const ALL_CALLS = { emit: 6, burst: 2, mixture: 2, call: 10, first: 2, stream: 3 }

export const THEMES = {
  everything: theme({
    runs: 60,
    mostSteps: 70,
    reusesOptions: [no, no, no, no, no, true],
    host: {
      size: POOLS,
      idleTimeout: [0, 100],
      recycleAfter: [no, no, no, 2],
      lazy: [no, no, true],
      restart: [{ limit: 20 }, { limit: 1 }, false],
      killAfter: [no, 5],
      maxQueued: [no, no, no, 3],
      overflow: [no, no, 'drop-oldest', 'drop-newest'],
      setup: [no, no, no, no, SELF_CALLS[1]],
    },
    sends: {
      behaviour: [...SENDS.behaviour, 'ask'],
      size: [...SMALL, ...SMALL, '64 KiB'],
      isMoved: [no, no, no, no, no, true],
    },
    cancellation: CANCELLATION,
    trapsAt: [no, no, no, no, no, 2, 30],
    weights: {
      ...ALL_CALLS,
      ...MOVES,
      cancellable: 2,
      abort: 3,
      toggle: 2,
      watch: 1,
      recycle: 1,
      crash: 2,
      end: 1,
    },
  }),

  'concurrency and large payloads': theme({
    runs: 25,
    mostHosts: 1,
    mostSteps: 16,
    host: { size: [no, no, 2], killAfter: [no, no, 500] },
    sends: { size: [...ANY_SIZE, '2 MiB + 1', '11 MiB'], key: [no, 0], priority: [no] },
    weights: {
      limited: 12,
      call: 3,
      emit: 3,
      mixture: 1,
      deliver: 4,
      flow: 2,
      stall: 1,
      finish: 3,
    },
  }),

  'long bursts': theme({
    runs: 10,
    mostHosts: 1,
    mostSteps: 8,
    histories: ['warm', 'used', 'cold'],
    host: { size: [no, no, 2] },
    sends: { behaviour: [no, no, 'async', 'wait'] },
    bursts: [1, 300, 1200],
    weights: { burst: 4, mixture: 2, call: 3, flow: 2, finish: 1, stall: 1, watch: 1 },
  }),

  'keys and priorities': theme({
    runs: 90,
    mostHosts: 1,
    host: { size: [no, no, 2, ELASTIC[1]], idleTimeout: [no, 100] },
    reusesOptions: [no, no, no, true],
    sends: { key: [no, 0, 0], priority: [no, no, no, 25, 100], behaviour: [no, no, no, 'wait'] },
    weights: { call: 10, emit: 4, stream: 3, flow: 6, deliver: 2, finish: 1, tick: 1 },
  }),

  'many keys': theme({
    runs: 6,
    mostHosts: 1,
    mostSteps: 6,
    histories: ['started', 'keyed', 'keyed'],
    host: { size: ELASTIC, idleTimeout: [1e9] },
    weights: { newKeys: 2, call: 2, flow: 1 },
  }),

  'handlers that go': theme({
    runs: 60,
    mostSteps: 20,
    host: { size: [no, 2, ...ELASTIC], idleTimeout: [no, 100] },
    sends: { size: [...SMALL, '64 KiB - 1', '64 KiB'] },
    weights: { twins: 8, first: 4, call: 3, remove: 3, recycle: 1, ...MOVES, deliver: 5 },
  }),

  'planned ends': theme({
    runs: 50,
    host: { size: POOLS, idleTimeout: [0, 100], recycleAfter: [no, 1, 3, 5] },
    sends: { isMoved: [no, no, true], size: [...SMALL, '64 KiB'] },
    bursts: [3, 8],
    weights: { ...ALL_CALLS, ...MOVES, recycle: 2, end: 1 },
  }),

  'orderly crashes': theme({
    runs: 60,
    host: { size: [no, no, 2, ELASTIC[1]], restart: [{ limit: 100 }, { limit: 100 }, false] },
    sends: {
      isMoved: [no, no, no, true],
      size: [...SMALL, ...SMALL, ...SMALL, '64 KiB - 1', '64 KiB', 'pieces'],
    },
    trapsAt: [no, no, no, 2],
    weights: { ...ALL_CALLS, ...MOVES, crash: 2, end: 1 },
  }),

  'threads that fail to load': theme({
    runs: 50,
    host: { size: [...ELASTIC, 2], idleTimeout: [0, 100], recycleAfter: [no, no, 3] },
    weights: { ...ALL_CALLS, ...MOVES, outage: 4, recycle: 1, crash: 1 },
  }),

  'calls from setup, handlers and teardown': theme({
    runs: 90,
    mostSteps: 14,
    histories: ['started', 'cold'],
    host: {
      size: [no, no, 2, ...ELASTIC],
      idleTimeout: [0, 100],
      recycleAfter: [no, no, 1, 3],
      setup: [no, no, ...ANY_SELF_CALL, { method: 'emit' }, { method: 'dispatch', tag: 'asked' }],
      teardown: [no, no, ...SELF_CALLS, { method: 'dispatch', tag: 'asked' }],
    },
    sends: { behaviour: [no, 'wait', 'ask', 'ask'], inner: ANY_SELF_CALL },
    weights: { call: 12, emit: 4, ...MOVES, deliver: 5, recycle: 3, crash: 1, end: 1 },
  }),

  'long-lived work under recycling': theme({
    runs: 20,
    mostHosts: 1,
    mostSteps: 6,
    histories: ['started'],
    host: { recycleAfter: [5, 20] },
    weights: { steady: 2, subscribe: 2, stream: 1, call: 1, flow: 1 },
  }),

  cancellations: theme({
    runs: 50,
    host: {
      size: POOLS,
      recycleAfter: [no, no, no, 3],
      maxQueued: [no, no, 3],
      overflow: ['drop-oldest', 'drop-newest'],
    },
    histories: ['used', 'familiar', 'stalling', 'cold'],
    cancellation: { ...CANCELLATION, hasSignal: [true] },
    weights: { call: 8, limited: 6, cancellable: 4, stream: 2, first: 1, abort: 10, ...MOVES },
  }),

  kills: theme({
    runs: 90,
    mostHosts: 1,
    host: { killAfter: [500], restart: [{ limit: 100 }] },
    sends: { from: [no], behaviour: [no, no, 'block'] },
    cancellation: { hasSignal: [true] },
    ticks: [600],
    bursts: [1],
    weights: { stream: 3, burst: 3, flow: 6, abort: 3, tick: 2 },
  }),

  'other sizes and another history': theme({
    runs: 15,
    mostSteps: 14,
    host: { size: POOLS, idleTimeout: [0, 100], recycleAfter: [no, no, no, 3] },
    sends: { size: ANY_SIZE, isMoved: [no, no, no, true], behaviour: [...SENDS.behaviour, 'ask'] },
    other: { history: [...HISTORIES, 'warm'], shift: [1, 2, 3, 4, 5, 6, 7] },
    bursts: [3, 8],
    weights: { ...ALL_CALLS, first: 5, limited: 4, ...MOVES, deliver: 5, recycle: 1 },
  }),
}
