// THREADBUS_MODEL_RUNS=100000 runs it for long; THREADBUS_MODEL_SEED explores elsewhere.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import fc from 'fast-check'
import { beforeAll, describe, expect, test } from 'vitest'
import { buildReadable } from '../../.ci/build.mjs'
import { rules } from './rules.ts'
import { scenario } from './scenario.ts'
import { World } from './world.ts'

const numRuns = Number(process.env.THREADBUS_MODEL_RUNS ?? 400)
const seed = Number(process.env.THREADBUS_MODEL_SEED ?? 4)
const dist = new URL('../../dist/', import.meta.url)

async function check(folder, settings) {
  const load = (name) => import(/* @vite-ignore */ new URL(name, folder).href)
  const library = { ...(await load('index.js')), ...(await load('worker.js')) }
  const holds = async (played) => {
    const world = new World(library)
    await world.play(played)
    for (const rule of rules) rule(world)
  }
  return fc.check(fc.asyncProperty(scenario, holds), settings)
}

test(
  'each handler of each accepted event runs once, fails or is dropped',
  { timeout: 0 },
  async () => {
    const { errorInstance, counterexample } = await check(dist, { seed, numRuns })
    expect(errorInstance, JSON.stringify(counterexample)).toBeNull()
  },
)

describe('the model catches a bus that', () => {
  const cache = new URL('../../.cache/faults/', import.meta.url)
  const readable = new URL('sound/', cache)
  beforeAll(() => buildReadable(fileURLToPath(readable)), 120_000)

  test.each([
    ["forgets a lost thread's jobs", 'job of lost)', 'job of [])'],
    ['runs begun jobs again', '|| hasBegun ||', '||'],
    ['repeats what a halted thread had begun of a batch', '.slice(from)', ''],
    ['loses what an orderly end had not begun', 'this.#hasHalted = !0', 'void 0'],
    ['puts jobs back in reverse', 'unstarted.reverse()', 'unstarted'],
    [
      'puts an unrolled job behind its repeats',
      'this.#link(part, queue, !0)',
      'this.#link(part, queue)',
    ],
    ['takes the later job first', 'b.arrival - a.arrival', 'a.arrival - b.arrival'],
    ['misses a wake-up', 'scheduler.pump(thread);', ''],
    ['does not count drops', 'this.route.dropped++', 'void 0'],
    ['ignores concurrency', 'served.running >= served.listener.concurrency', 'false'],
    ['starts held work that was cancelled', 'job && !runner.withdraw(job)', 'job'],
    ['lets priority reorder a key', 'Math.min(open.priority, priority)', 'priority'],
    ['lets a stream run on', 'this.#sizes.length >= this.#ahead', 'false'],
    ['retires a thread that has work', 'return !this.#workload.findWanted(thread) &&', 'return'],
  ])('%s', { timeout: 240_000 }, async (name, sound, planted) => {
    const folder = new URL(`${name.replace(/\W/g, '-')}/dist/`, cache)
    rmSync(folder, { recursive: true, force: true })
    cpSync(readable, folder, { recursive: true })
    const files = readdirSync(folder)
      .filter((it) => it.endsWith('.js'))
      .map((it) => new URL(it, folder))
    const changed = files.filter((file) => readFileSync(file, 'utf8').includes(sound))
    expect(changed).toHaveLength(1)
    writeFileSync(changed[0], readFileSync(changed[0], 'utf8').replace(sound, planted))
    const { errorInstance } = await check(folder, { seed: 4, numRuns: 3000, endOnFailure: true })
    expect(errorInstance?.message).toMatch(
      /send|settled|reported|left|still|resolved|exceeded|rest/,
    )
  })
})
