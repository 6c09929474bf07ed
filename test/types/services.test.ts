import { join } from 'node:path'
import ts from 'typescript5'
import { expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { typecheck, writeFiles } from '../support/typecheck.mjs'

test.each(['typescript', 'typescript5'])(
  'with %s, right uses of services compile and wrong ones do not',
  (compiler) => {
    const files = [join(root, 'test/types/services.ts')]
    expect(typecheck(join(root, '.cache/services'), files, { compiler }).problems).toBe('')
  },
)

test.each(['typescript', 'typescript5'])(
  'with %s, generic, overloaded and streaming services have their types',
  (compiler) => {
    const files = [join(root, 'test/types/service-shapes.ts')]
    const options = { compiler, lib: ['esnext', 'dom', 'dom.asynciterable'] }
    expect(typecheck(join(root, '.cache/services'), files, options).problems).toBe('')
  },
)

test.each(['typescript', 'typescript5'])(
  'with %s, right uses of a direct connection compile and wrong ones do not',
  (compiler) => {
    const files = [join(root, 'test/types/direct.ts')]
    const options = { compiler, types: ['node'] }
    expect(typecheck(join(root, '.cache/direct'), files, options).problems).toBe('')
  },
)

const WORKER = `
  import { remote } from 'threadbus/services'
  class Statement {
    /** Runs it. */
    run(first: string, second?: number) {}
  }
  export const db = {
    /** Makes a statement. */
    prepare: (sql: string, onDone?: () => void) => remote(new Statement()),
  }
`
const PAGE = `
  import { createBus } from 'threadbus'
  import { client } from 'threadbus/services'
  import type { db } from './worker'
  const statement = await client<typeof db>(createBus(), 'db').prepare('')
  await statement.run('')
`

test.each([
  ['prepare', 'Makes a statement.', '(sql: string, onDone?: '],
  ['run', 'Runs it.', '(first: string, second?: '],
])("an editor leads from %s() to the worker's method, and shows its words", (name, doc, start) => {
  const folder = join(root, '.cache/definitions')
  const [page, worker] = ['page.ts', 'worker.ts'].map((file) => join(folder, file))
  writeFiles(folder, { 'page.ts': PAGE, 'worker.ts': WORKER })
  const editor = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ({
      strict: true,
      module: ts.ModuleKind.Preserve,
      lib: ['lib.esnext.d.ts'],
      types: [],
    }),
    getScriptFileNames: () => [page],
    getScriptVersion: () => '1',
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(ts.sys.readFile(file) ?? ''),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
  })
  const at = PAGE.indexOf(`.${name}(`) + 1
  const [{ fileName, textSpan }] = editor.getDefinitionAtPosition(page, at)
  const { documentation, displayParts } = editor.getQuickInfoAtPosition(page, at)
  expect([fileName, textSpan.start]).toEqual([worker, WORKER.search(RegExp(`${name}[(:]`))])
  expect(ts.displayPartsToString(documentation)).toBe(doc)
  expect(ts.displayPartsToString(displayParts)).toContain(start)
})
