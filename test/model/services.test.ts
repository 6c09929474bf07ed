// THREADBUS_MODEL_SCALE, THREADBUS_MODEL_SEED and THREADBUS_MODEL_DIST work as in invariant.test.ts.
// THREADBUS_MODEL_RULE=3 checks that rule alone, for a build that breaks several.
import { describe, expect, test } from 'vitest'
import { DIST, loadLibrary } from './judge.ts'
import { searchServices } from './services/judge.ts'
import { SERVICE_THEMES } from './services/themes.ts'

const { env } = process
const seed = Number(env.THREADBUS_MODEL_SEED ?? 4)
const scale = Number(env.THREADBUS_MODEL_SCALE ?? 1)
const rule = env.THREADBUS_MODEL_RULE
const library = await loadLibrary(DIST, 'services.js')

function report({ scenario: { steps, ...rest }, error }) {
  return [error.message, ...[rest, ...steps].map((it) => JSON.stringify(it))].join('\n  ')
}

describe('services keep their rules in random scenarios with', { timeout: 0 }, () => {
  test.for(Object.entries(SERVICE_THEMES))('%s', async ([, theme]) => {
    const failure = await searchServices(library, theme, { seed, scale, rule })
    expect(!failure, failure && report(failure)).toBe(true)
  })
})
