// Scenarios that take too long for real threads, or are too large to leave to chance.
const ask = { kind: 'send', method: 'request', tag: 'asked' }
const flow = { kind: 'flow' }

const recycledBeside = (step) => ({
  hosts: [{ recycleAfter: 5 }],
  steps: [step, flow, { kind: 'steady' }],
})

const flood = { kind: 'send', method: 'emit', tag: 'single', size: 'primitive' }

export const EXAMPLES = {
  'calls stall at most once for a thread that reads an endless stream': recycledBeside({
    kind: 'subscribe',
  }),
  'calls stall at most once for a thread whose stream stays open': recycledBeside({
    ...ask,
    method: 'requestStream',
    tag: 'streamed',
    reader: { stopsAt: 1 },
  }),
  'calls stall at most once for a thread whose job goes on': recycledBeside({
    ...ask,
    behaviour: 'wait',
  }),
  "a dispatch that an ending thread awaits stays there, though its key's new thread is ready": {
    hosts: [{ size: { min: 0, max: 2 }, idleTimeout: 0 }],
    steps: [
      ask,
      flow,
      { ...ask, method: 'dispatch', from: 0, key: 1, behaviour: 'wait' },
      { kind: 'tick', ms: 1 },
      ask,
    ],
  },
  'a call that waits for a start is not ranked down by a later one with its key': {
    hosts: [{ size: 'per-handler' }],
    history: 'cold',
    steps: [
      { ...ask, key: 0 },
      ask,
      { kind: 'deliver', count: 4 },
      { ...ask, from: 1, key: 0, priority: 0 },
    ],
  },
  'a request does not pass 12,000 emits to a handler that once waited': {
    hosts: [{}],
    steps: [
      { ...flood, behaviour: 'wait' },
      flow,
      { kind: 'finish' },
      flow,
      { ...flood, count: 12_000 },
      ask,
    ],
  },
  'calls keep their order when 32 MiB wait for a thread': {
    hosts: [{}],
    history: 'stalling',
    steps: [
      { ...ask, tag: 'limited', behaviour: 'wait', size: '11 MiB', count: 2 },
      { ...ask, size: '11 MiB', count: 2 },
      { kind: 'mixture', count: 10 },
    ],
  },
}
