import { readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import ts from 'typescript5'
import { describe, expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { typecheck, writeFiles } from '../support/typecheck.mjs'

const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const entries = Object.keys(exports).filter((path) => exports[path].types)

describe.each(['typescript', 'typescript5'])('with %s', (compiler) => {
  test("every entry compiles with Node's types alone, and no skipLibCheck", () => {
    const folder = join(root, '.cache/node-types')
    const imports = entries.map(
      (path, n) => `export * as entry${n} from '${join('threadbus', path)}'`,
    )
    writeFiles(folder, { 'all.ts': imports.join('\n') })
    const files = ['all.ts', join(root, 'test/types/node.ts')]
    const modules = { module: 'nodenext', moduleResolution: 'nodenext' }
    const options = { compiler, lib: ['esnext'], types: ['node'], skipLibCheck: false, ...modules }
    expect(typecheck(folder, files, options).problems).toBe('')
  })

  test('a Wasm source must be one, and the promises of a stream are awaited', () => {
    const files = [join(root, 'test/types/sources.ts')]
    expect(typecheck(join(root, '.cache/sources'), files, { compiler }).problems).toBe('')
  })
})

test('the declarations of the entries reach no other package, and none of the machinery', () => {
  const program = ts.createProgram(
    entries.map((path) => join(root, exports[path].types)),
    { module: ts.ModuleKind.NodeNext, types: [], noLib: true },
  )
  const reached = program.getSourceFiles().map(({ fileName }) => relative(root, fileName))
  const inner = /node_modules|src\/(wire|scheduling|hosts)\/|\/(platform|timing|listener)\./
  expect(reached.length).toBeGreaterThan(entries.length)
  expect(reached.filter((name) => inner.test(name))).toEqual([])
})
