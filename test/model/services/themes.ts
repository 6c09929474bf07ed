// The kinds of random scenario. Each names its steps with their weights, and the choices that it changes.
import fc from 'fast-check'

const no = undefined
const pick = [no, 1, 2, 3, 5]
const to = [0, 1, 2]

const WORLD = { isStarted: [no, true], hasMiddleware: [no, no, true], concurrency: [no] }
const HOST = {
  size: [{ min: 0, max: 1 }, { min: 0, max: 2 }, { min: 1, max: 2 }, no],
  idleTimeout: [0, 100],
  concurrency: [no, no, 1],
  recycleAfter: [no, no, no, no, no, 2],
  restart: [{ limit: 20 }, { limit: 20 }, false],
  maxQueued: [no, no, no, no, no, 2],
  overflow: [no, 'drop-oldest', 'drop-newest'],
}
/** Threads that stay, and take all that they are sent. */
const LASTING = { size: [no, no, 2], recycleAfter: [no], maxQueued: [no] }

/** The fields of each kind of step. */
const FIELDS = {
  call: {
    from: [no, 0, 1, 2],
    to,
    method: ['work', 'work', 'work', 'scan', 'peek', 'transact'],
    behaviour: [no, no, 'wait', 'throw'],
    answer: [no, no, 'wait'],
    gives: [no, true],
    sendsFirst: [no, no, no, true],
    broadcast: [no, no, no, no, true],
    second: [no, no, no, 'quick', 'throw'],
    timeout: [no, no, no, no, 15],
    hasSignal: [no, true],
    priority: [no, no, no, 0, 100],
  },
  use: { pick, count: [1, 3] },
  release: { pick },
  read: { pick },
  abort: { pick },
  deliver: { pick, count: [1, 2, 4] },
  turn: { pick },
  flow: {},
  stall: { ms: [30] },
  longTask: { ms: [30, 350] },
  tick: { ms: [1, 20, 300] },
  finish: { pick },
  spawn: {},
  busyPage: {
    to,
    method: ['work', 'plain'],
    behaviour: ['slow', 'heed'],
    runTimeout: [no, 250],
    isAborted: [no, true],
  },
  backlog: {
    pick,
    to,
    behaviour: [no, 'throw', 'wait'],
    sendsFirst: [no, no, true],
    gives: [no, true],
    timeout: [no, 100],
    hasSignal: [no, no, no, true],
  },
  steady: { pick, method: ['close', 'recycle'], behaviour: ['slow', 'ask'] },
  recycle: { pick },
  crash: { pick, isAbrupt: [no, true] },
  end: { pick: [0, 1, 2], method: ['close', 'terminate'] },
}

const CALLS = { call: 12, use: 5, release: 2, abort: 3, finish: 3 }
const USUAL = { ...CALLS, deliver: 12, turn: 3, flow: 4, stall: 1, tick: 3 }
const ENDINGS = { recycle: 1, crash: 1, end: 1 }
const RESULTS = [no, 'stream', 'stream', 'throw', 'reject', 'closed', 'uncopyable']

export const SERVICE_THEMES = {
  'threads that only idle out': { runs: 200, steps: USUAL },
  'every ending': { runs: 250, steps: { ...USUAL, ...ENDINGS } },
  'hosts that start late': {
    runs: 80,
    steps: { ...USUAL, spawn: 2, flow: 8, finish: 1 },
    world: { isStarted: [true] },
    host: LASTING,
  },
  'planned ends': {
    runs: 150,
    length: 25,
    steps: { ...USUAL, use: 10, flow: 14, abort: 1, recycle: 3, end: 2, steady: 2 },
    world: { isStarted: [true] },
    host: { size: [no, no, 2, { min: 0, max: 2 }], maxQueued: [no], teardown: [no, true] },
    call: { from: [no, no, 0, 1], method: ['work', 'work', 'scan', 'transact', 'transact'] },
    use: { behaviour: [no, 'wait', 'slow', 'ask'], recyclesAt: [no, no, no, no, 1] },
    end: { method: ['close'] },
  },
  'long queues': {
    runs: 50,
    length: 10,
    steps: { ...USUAL, backlog: 8 },
    host: LASTING,
  },
  'a busy page': {
    runs: 80,
    length: 20,
    steps: { ...USUAL, longTask: 4, busyPage: 4 },
    world: { isStarted: [true] },
    host: { ...LASTING, killAfter: [no, 200, 200] },
    call: { behaviour: [no, 'slow', 'heed', 'wait'], runTimeout: [no, 250] },
  },
  'ignored results': {
    runs: 120,
    length: 25,
    steps: { ...USUAL, ...ENDINGS, use: 8, flow: 8, read: 2 },
    host: { maxQueued: [no] },
    call: { answer: RESULTS },
    use: { behaviour: RESULTS, isIgnored: [no, true, true] },
  },
  'several registries on one thread': {
    runs: 80,
    length: 30,
    steps: { ...USUAL, ...ENDINGS },
    world: { concurrency: [no, 1] },
    host: { ...LASTING, ports: [no, 2, 2, 3], concurrency: [1, 1, 2] },
    call: { behaviour: [no, 'wait', 'wait', 'slow', 'throw'] },
  },
}

const recordOf = (choices) =>
  fc.record(
    Object.fromEntries(Object.entries(choices).map(([name, it]) => [name, fc.constantFrom(...it)])),
  )

export function scenariosOf(theme) {
  const steps = Object.entries(theme.steps).map(([kind, weight]) => ({
    weight,
    arbitrary: recordOf({ kind: [kind], ...FIELDS[kind], ...theme[kind] }),
  }))
  const parts = fc.tuple(
    recordOf({ ...WORLD, ...theme.world }),
    fc.array(recordOf({ ...HOST, ...theme.host }), { minLength: 1, maxLength: 2 }),
    fc.array(fc.oneof(...steps), { maxLength: theme.length ?? 40, size: 'max' }),
  )
  // What is played is what a report prints, without the fields that are undefined.
  return parts.map(([world, hosts, list]) =>
    JSON.parse(JSON.stringify({ ...world, hosts, steps: list })),
  )
}
