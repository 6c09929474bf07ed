// THREADBUS_MODEL_SCALE=100 plays a hundred times as many scenarios, and THREADBUS_MODEL_SEED others.
// THREADBUS_MODEL_DIST is the folder of another build. THREADBUS_MODEL_REPLAY is the file of one
// scenario, which is then played alone, with a log.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { EXAMPLES } from './examples.ts'
import { DIST, judge, loadLibrary, search } from './judge.ts'
import { THEMES } from './themes.ts'

const { env } = process
const seed = Number(env.THREADBUS_MODEL_SEED ?? 4)
const scale = Number(env.THREADBUS_MODEL_SCALE ?? 1)
const library = await loadLibrary(DIST)

/** Saves the scenario, and says what went wrong and how to see it again. */
function report(name, { scenario, error }) {
  const { steps, ...rest } = scenario
  const file = `.cache/model/${name.replace(/\W+/g, '-')}.json`
  mkdirSync('.cache/model', { recursive: true })
  writeFileSync(file, JSON.stringify(scenario))
  const replay = `THREADBUS_MODEL_REPLAY=${file} npx vitest run --project node model/invariant`
  return [error.message, ...[rest, ...steps].map((it) => JSON.stringify(it)), replay].join('\n  ')
}

async function expectNoFailure(name, finding) {
  const failure = await finding
  expect(!failure, failure && report(name, failure)).toBe(true)
}

if (env.THREADBUS_MODEL_REPLAY) {
  test('the scenario keeps the rules', async () => {
    const scenario = JSON.parse(readFileSync(env.THREADBUS_MODEL_REPLAY, 'utf8'))
    const lines = []
    const played = judge(library, scenario, (line) => lines.push(line))
    await expect(played.finally(() => console.log(lines.join('\n')))).resolves.toBeUndefined()
  })
} else {
  describe('the rules hold in random scenarios with', { timeout: 0 }, () => {
    test.each(Object.entries(THEMES))('%s', (name, theme) =>
      expectNoFailure(name, search(library, theme, { seed, scale })),
    )
  })

  test.each(Object.entries(EXAMPLES))('%s', (name, scenario) =>
    expectNoFailure(
      name,
      judge(library, scenario).catch((error) => ({ scenario, error })),
    ),
  )
}
