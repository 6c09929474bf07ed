// Tests the model itself: each fault is planted in a copy of the build, and some rule must break.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { beforeAll, describe, expect, test } from 'vitest'
import { buildReadable } from '../../.ci/build.mjs'
import { loadLibrary, search } from './judge.ts'
import { THEMES } from './themes.ts'

/**
 * Each is `{ name, sound, planted, theme, rule }`. `sound` is text of the readable build, which
 * `planted` replaces. The scenarios of `theme` must then fail with a message that matches `rule`.
 */
const FAULTS = []

const cache = new URL('../../.cache/faults/', import.meta.url)
const readable = new URL('sound/', cache)

function plant({ name, sound, planted }) {
  const folder = new URL(`${name.replace(/\W/g, '-')}/dist/`, cache)
  rmSync(folder, { recursive: true, force: true })
  cpSync(readable, folder, { recursive: true })
  const files = readdirSync(folder)
    .filter((it) => it.endsWith('.js'))
    .map((it) => new URL(it, folder))
    .filter((file) => readFileSync(file, 'utf8').includes(sound))
  expect(files, `the files that have "${sound}"`).toHaveLength(1)
  writeFileSync(files[0], readFileSync(files[0], 'utf8').replace(sound, planted))
  return folder
}

describe.skipIf(!FAULTS.length)('the model catches a bus that', () => {
  beforeAll(() => buildReadable(fileURLToPath(readable)), 120_000)

  test.each(FAULTS)('$name', { timeout: 240_000 }, async ({ theme, rule, ...fault }) => {
    const library = await loadLibrary(plant(fault))
    const failure = await search(library, THEMES[theme], { seed: 4, scale: 15, endOnFailure: true })
    expect(failure?.error.message).toMatch(rule)
  })
})
