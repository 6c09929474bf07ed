// Tests the model itself: each fault is planted in a copy of the build, and some rule must break.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { FAULTS } from './faults.ts'
import { DIST, loadLibrary, search } from './judge.ts'
import { SERVICE_FAULTS } from './services/faults.ts'
import { searchServices } from './services/judge.ts'
import { SERVICE_THEMES } from './services/themes.ts'
import { THEMES } from './themes.ts'

function plant({ name, sound, planted }) {
  const folder = new URL(`../../.cache/faults/${name.replace(/\W/g, '-')}/dist/`, import.meta.url)
  rmSync(folder, { recursive: true, force: true })
  cpSync(DIST, folder, { recursive: true, filter: (path) => !/(\.map|types)$/.test(path) })
  const files = readdirSync(folder)
    .map((it) => new URL(it, folder))
    .filter((file) => readFileSync(file, 'utf8').includes(sound))
  expect(files, `the files that have "${sound}"`).toHaveLength(1)
  writeFileSync(files[0], readFileSync(files[0], 'utf8').replace(sound, planted))
  return folder
}

describe('the model catches a bus that', { timeout: 240_000 }, () => {
  test.for(FAULTS.map((it) => [it.name, it]))('%s', async ([, { theme, rule, ...fault }]) => {
    const library = await loadLibrary(plant(fault))
    const failure = await search(library, THEMES[theme], { seed: 4, scale: 15, endOnFailure: true })
    expect(failure?.error.message).toMatch(rule)
  })
})

describe('the model catches a service that', { timeout: 240_000 }, () => {
  test.for(SERVICE_FAULTS.map((it) => [it.name, it]))('%s', async ([, fault]) => {
    const { theme, rule, message } = fault
    const library = await loadLibrary(plant(fault), 'services.js')
    const settings = { rule, seed: 4, scale: 15, endOnFailure: true }
    const failure = await searchServices(library, SERVICE_THEMES[theme], settings)
    expect(failure?.error.message).toMatch(message)
  })
})
