// THREADBUS_MODEL_SCALE and THREADBUS_MODEL_SEED work as in invariant.test.ts.
import fc from 'fast-check'
import * as core from 'threadbus'
import * as services from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { expect, test } from 'vitest'
import { ServiceWorld } from './service-world.ts'

const library = { ...core, ...services, createRegistry }
const seed = Number(process.env.THREADBUS_MODEL_SEED ?? 4)
const numRuns = Math.ceil(300 * Number(process.env.THREADBUS_MODEL_SCALE ?? 1))

const no = undefined
const pick = [no, 1, 2, 3, 5]
const recordOf = (choices) =>
  fc.record(
    Object.fromEntries(Object.entries(choices).map(([name, it]) => [name, fc.constantFrom(...it)])),
  )

const HOST = {
  size: [{ min: 0, max: 1 }, { min: 0, max: 2 }, { min: 1, max: 2 }, no],
  idleTimeout: [0, 100],
  concurrency: [no, no, 1],
  recycleAfter: [no, no, no, no, no, 2],
  restart: [{ limit: 20 }, { limit: 20 }, false],
  maxQueued: [no, no, no, no, no, 2],
  overflow: [no, 'drop-oldest', 'drop-newest'],
}
const CALL = {
  from: [no, 0, 1, 2],
  to: [0, 1, 2],
  /** `peek` leaves a scan after one item. */
  method: ['work', 'work', 'scan', 'peek'],
  behaviour: [no, no, 'wait', 'throw'],
  gives: [no, true],
  timeout: [no, no, no, no, 15],
  hasSignal: [no, true],
  priority: [no, no, no, 0, 100],
}

/** The weight of each kind of step, and its fields. */
const STEPS = {
  call: [12, CALL],
  use: [5, { pick, count: [1, 3] }],
  release: [2, { pick }],
  abort: [3, { pick }],
  deliver: [12, { pick, count: [1, 2, 4] }],
  turn: [3, { pick }],
  flow: [4, {}],
  stall: [1, { ms: [30] }],
  tick: [3, { ms: [1, 20, 300] }],
  finish: [3, { pick }],
  recycle: [1, { pick }],
  crash: [1, { pick, isAbrupt: [no, true] }],
  end: [1, { pick: [0, 1, 2], method: ['close', 'terminate'] }],
}

const scenariosWithout = (kinds) =>
  fc.record({
    hosts: fc.array(recordOf(HOST), { minLength: 1, maxLength: 2 }),
    isStarted: fc.boolean(),
    steps: fc.array(
      fc.oneof(
        ...Object.entries(STEPS)
          .filter(([kind]) => !kinds.includes(kind))
          .map(([kind, [weight, it]]) => ({
            weight,
            arbitrary: recordOf({ kind: [kind], ...it }),
          })),
      ),
      { maxLength: 40, size: 'max' },
    ),
  })

test.for([
  ['threads that only idle out', ['recycle', 'crash', 'end']],
  ['every ending', []],
])('callbacks and handles keep their rules, with %s', { timeout: 0 }, async ([, without]) => {
  const play = (it) => new ServiceWorld(library, JSON.parse(JSON.stringify(it))).play()
  const property = fc.asyncProperty(scenariosWithout(without), play)
  const { counterexample, errorInstance } = await fc.check(property, {
    seed,
    numRuns,
    unbiased: true,
  })
  expect(errorInstance && `${errorInstance.stack}\n${JSON.stringify(counterexample)}`).toBeNull()
})
