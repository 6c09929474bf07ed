// THREADBUS_MODEL_RUNS=100000 runs it for long; THREADBUS_MODEL_SEED explores elsewhere.
import { readFileSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import fc from 'fast-check'
import { expect, test } from 'vitest'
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

test.each([
  ["forgets a lost thread's jobs", 'job of lost)', 'job of [])'],
  ['runs begun jobs again', 'job.number > lastStarted &&', ''],
  ['puts jobs back in reverse', '.filter(isFresh).reverse()', '.filter(isFresh)'],
  ['takes the later job first', 'a.arrival < b.arrival', 'a.arrival > b.arrival'],
  ['misses a wake-up', 'this.host.scheduler.pump();', ''],
  ['does not count drops', 'this.route.dropped++', 'void 0'],
  ['ignores concurrency', '!this.ledger.isSaturated(listener)', 'true'],
  [
    'fails trains silently',
    'for (let rider = 0; rider < this.size; rider++)',
    'this.finish(this.size); for (let rider; false; )',
  ],
])('the model catches a bus that %s', { timeout: 120_000 }, async (name, sound, planted) => {
  const folder = new URL(`../../.cache/faults/${name.replace(/\W/g, '-')}/dist/`, import.meta.url)
  await buildReadable(fileURLToPath(folder))
  const source = readFileSync(new URL('index.js', folder), 'utf8')
  expect(source).toContain(sound)
  writeFileSync(new URL('index.js', folder), source.replace(sound, planted))
  const { errorInstance } = await check(folder, { seed: 4, numRuns: 3000, endOnFailure: true })
  expect(errorInstance?.message).toMatch(/send|settled|reported|left|still|resolved|exceeded|rest/)
})
