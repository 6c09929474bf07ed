import fc from 'fast-check'

const pick = fc.nat(99)
const rarely = (arbitrary) =>
  fc
    .option(arbitrary, { freq: 3, nil: undefined })
    .chain((value) => fc.constantFrom(value, undefined))
const step = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})

const host = fc.record({
  size: fc.constantFrom(1, 1, 2, 3, 'per-handler', { min: 0, max: 2 }, { min: 1, max: 3 }),
  idleTimeout: fc.constantFrom(0, 100),
  recycleAfter: fc.constantFrom(undefined, undefined, undefined, 2),
  lazy: fc.constantFrom(false, false, true),
  restart: fc.constantFrom({ limit: 20 }, { limit: 1 }, false),
  killAfter: fc.constantFrom(undefined, 5),
  maxQueued: fc.constantFrom(undefined, undefined, 3),
  overflow: fc.constantFrom('reject', 'reject', 'drop-oldest', 'drop-newest'),
})

const send = {
  /** Below 20, a worker's thread sends it. */
  from: pick,
  key: rarely(fc.nat(3)),
  priority: rarely(fc.constantFrom(0, 100)),
  behaviour: fc.constantFrom('quick', 'quick', 'slow', 'throw', 'wait', 'wait'),
}
const cancellation = {
  timeout: rarely(fc.constantFrom(0, 15, 200)),
  runTimeout: rarely(fc.constant(15)),
  supersede: rarely(fc.nat(1)),
  hasSignal: fc.boolean(),
}

/** Hosts, and a random interleaving of all that can happen to them and their bus. */
export const scenario = fc.record({
  hosts: fc.array(host, { minLength: 1, maxLength: 2 }),
  /** Whether the hosts have started, and whether their handlers are known to be quick or the page busy. */
  opening: fc.constantFrom('cold', 'started', 'started', 'warm', 'stalling'),
  steps: fc.array(
    fc.oneof(
      step('emit', 8, {
        ...send,
        tag: fc.constantFrom('single', 'pair'),
        count: fc.constantFrom(1, 1, 6),
        /** Which of them traps, and so ends its thread in mid-burst. */
        trapsAt: fc.constantFrom(-1, -1, -1, -1, 3),
      }),
      step('emit', 2, {
        ...send,
        ...cancellation,
        tag: fc.constant('cancellable'),
        count: fc.constant(1),
      }),
      step('burst', 4, {
        behaviour: send.behaviour,
        count: fc.constantFrom(3, 8, 40),
        trapsAt: fc.constantFrom(-1, -1, -1, 2, 30),
      }),
      step('call', 12, {
        ...send,
        ...cancellation,
        tag: fc.constantFrom('asked', 'limited'),
        method: fc.constantFrom('request', 'dispatch', 'dispatchParallel'),
      }),
      step('call', 4, {
        ...send,
        ...cancellation,
        tag: fc.constant('streamed'),
        method: fc.constant('requestStream'),
        /** After how many items the reader leaves the loop, or walks away without a word. */
        reader: fc.constantFrom({}, {}, { leavesAt: 2 }, { stopsAt: 1 }),
      }),
      step('stall', 3, { ms: fc.constantFrom(30, 120) }),
      step('turn', 6, { pick }),
      step('recycle', 1, { pick }),
      step('deliver', 24, { pick, count: fc.integer({ min: 1, max: 4 }) }),
      step('finish', 6, { pick, ok: fc.boolean() }),
      step('abort', 3, { pick }),
      step('tick', 5, { ms: fc.constantFrom(1, 20, 300) }),
      step('toggle', 3),
      step('crash', 3, { pick, isOrderly: fc.boolean() }),
      step('end', 1, { pick, method: fc.constantFrom('close', 'close', 'terminate') }),
    ),
    { maxLength: 70, size: 'max' },
  ),
})
