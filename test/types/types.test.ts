import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { checkCatalogue } from '../support/catalogue.mjs'
import { typecheck } from '../support/typecheck.mjs'

describe.each(['typescript', 'typescript5'])('with %s', (compiler) => {
  test('right uses compile, wrong ones do not, and nothing is any', () => {
    const files = ['api.ts', 'additions.ts', 'transports.ts'].map((name) =>
      join(root, 'test/types', name),
    )
    expect(typecheck(join(root, '.cache/api'), files, { compiler }).problems).toBe('')
  })

  test('500 events with an exhaustive match compile', () => {
    expect(checkCatalogue(500, compiler).problems).toBe('')
  })

  test('a large match that misses one tag does not', () => {
    expect(checkCatalogue(50, compiler, { missing: 31 }).problems).toMatch(/error TS/)
  })
})

test('the declarations never say any', () => {
  const folder = join(root, 'dist/types')
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.d.ts'))
  const codeOf = (name) => readFileSync(join(folder, name), 'utf8').replace(/\/\*[^]*?\*\//g, '')
  expect(files.length).toBeGreaterThan(3)
  expect(files.filter((name) => /\bany\b/.test(codeOf(name)))).toEqual([])
})
