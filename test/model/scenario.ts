// Makes random scenarios from a theme: the values that each field may take, and how common each step is.
import fc from 'fast-check'

/** A failure shrinks towards the first of the values. */
const oneOf = (values) => fc.constantFrom(...values)

const recordOf = (choices) =>
  fc.record(Object.fromEntries(Object.entries(choices).map(([name, it]) => [name, oneOf(it)])))

const pick = [undefined, 1, 2, 3, 4, 5, 7, 11]
const AWAITED = ['request', 'dispatch', 'dispatchParallel']

/** By a name for the theme to weigh: the fields of each step, which `steps.ts` plays. */
function stepsOf({ sends, cancellation, trapsAt, bursts, ticks }) {
  const send = { kind: ['send'], ...sends }
  const call = { ...send, ...cancellation }
  const emit = { ...send, method: ['emit'], tag: ['single', 'pair', 'paced'] }
  const plain = { size: sends.size, behaviour: sends.behaviour, count: bursts }
  return {
    emit: { ...emit, count: [1, 1, 6], trapsAt },
    cancellable: { ...call, method: ['emit'], tag: ['cancellable'] },
    burst: { kind: ['send'], method: ['emit'], tag: emit.tag, ...plain, trapsAt },
    mixture: plain,
    call: { ...call, method: AWAITED, tag: ['asked', 'limited'] },
    limited: { ...call, method: ['request'], tag: ['limited'], count: [1, 1, 3] },
    first: { ...call, method: ['request'], tag: ['first'], count: [1, 2] },
    twins: { ...call, method: AWAITED, tag: ['twins'], count: [1, 3] },
    stream: {
      ...call,
      method: ['requestStream'],
      tag: ['streamed'],
      /** After how many items the reader leaves the loop, or walks away without a word. */
      reader: [{}, { leavesAt: 2 }, { stopsAt: 1 }, { stopsAt: 1 }],
    },
    newKeys: {},
    steady: {},
    subscribe: { pick },
    remove: { pick, index: [0, 1] },
    toggle: {},
    watch: {},
    outage: {},
    deliver: { pick, count: [1, 2, 4] },
    turn: { pick },
    flow: {},
    stall: { ms: [30, 120] },
    tick: { ms: ticks },
    finish: { pick },
    abort: { pick },
    recycle: { pick },
    crash: { pick, isAbrupt: [undefined, undefined, true] },
    end: { pick, method: ['close', 'close', 'terminate'] },
  }
}

export function scenariosOf(theme) {
  const fields = stepsOf(theme)
  const steps = Object.entries(theme.weights).map(([name, weight]) => ({
    weight,
    arbitrary: recordOf({ kind: [name], ...fields[name] }),
  }))
  return fc
    .record({
      hosts: fc.array(recordOf(theme.host), { minLength: 1, maxLength: theme.mostHosts }),
      history: oneOf(theme.histories),
      isWatched: oneOf([undefined, true]),
      reusesOptions: oneOf(theme.reusesOptions),
      /** For rule 2: the history of a second play, and how far its sizes are from the first's. */
      other: theme.other ? recordOf(theme.other) : fc.constant(undefined),
      steps: fc.array(fc.oneof(...steps), { maxLength: theme.mostSteps, size: 'max' }),
    })
    .map((scenario) => JSON.parse(JSON.stringify(scenario)))
}
