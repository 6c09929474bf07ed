import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript5'
import { expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { samplesOf } from '../support/samples.mjs'
import { typecheck, writeFiles } from '../support/typecheck.mjs'

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
].filter((it) => it.endsWith('.md'))
const read = (page) => readFileSync(join(root, page), 'utf8')

/** Lets a short sample use these names without importing or declaring them. */
const AMBIENT = `
  declare const bus: import('threadbus').Bus
  declare const registry: import('threadbus/worker').Registry
  declare const text: typeof import('./events').text
  declare const createWorker: () => Worker
`

/** As much of `@types/chrome` as the extension recipe uses. */
const CHROME = `
  declare namespace chrome.runtime {
    interface Event<Value> {
      addListener(listener: (value: Value) => void): void
      removeListener(listener: (value: Value) => void): void
    }
    interface Port {
      onMessage: Event<unknown>
      onDisconnect: Event<Port>
      postMessage(message: unknown): void
      disconnect(): void
    }
    const lastError: { message?: string } | undefined
    const onConnect: Event<Port>
    function connect(): Port
  }
  declare namespace chrome.storage.local {
    function get(key: string): Promise<Record<string, unknown>>
    function set(items: object): Promise<void>
  }
`

test.each(pages.filter((page) => Object.keys(samplesOf(page)).length))(
  'the samples of %s compile',
  (page) => {
    const folder = join(root, '.cache/samples')
    const files = {
      ...samplesOf('README.md'),
      ...samplesOf(page),
      'ambient.d.ts': AMBIENT + CHROME,
    }
    rmSync(folder, { recursive: true, force: true })
    writeFiles(folder, files)
    const options = { moduleDetection: 'force', types: ['vite/client', 'node'] }
    expect(typecheck(folder, Object.keys(files), options).problems).toBe('')
  },
)

test('every link leads somewhere', () => {
  const linksOf = (page) => [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, it]) =>
      it
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = pages.flatMap((page) =>
    linksOf(page).flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page
      return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`
    }),
  )
  expect(broken).toEqual([])
})

test('every error code has its cause and cure', () => {
  const codes = [...read('src/base/errors.ts').matchAll(/\| '([A-Z_]+)'/g)].map(([, code]) => code)
  expect(codes).toHaveLength(12)
  expect(codes.filter((code) => !read('docs/errors.md').includes(`| \`${code}\``))).toEqual([])
})

test('every export has a doc comment and is in the API reference', () => {
  const { exports } = JSON.parse(read('package.json'))
  const entries = Object.values(exports).flatMap(({ types }) => (types ? join(root, types) : []))
  const program = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, types: [] })
  const checker = program.getTypeChecker()
  const symbols = entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  )
  const isDocumented = (symbol) =>
    checker.getAliasedSymbol(symbol).getDocumentationComment(checker).length > 0
  const aliases = symbols.filter(({ flags }) => flags & ts.SymbolFlags.Alias)
  const direct = symbols.filter((it) => !aliases.includes(it))
  const bare = [
    ...aliases.filter((it) => !isDocumented(it)),
    ...direct.filter((it) => !it.getDocumentationComment(checker).length),
  ]
  expect(symbols.length).toBeGreaterThan(50)
  expect(bare.map(({ name }) => name)).toEqual([])
  const reference = read('docs/api.md')
  expect(
    symbols.map(({ name }) => name).filter((name) => !new RegExp(`\\b${name}\\b`).test(reference)),
  ).toEqual([])
})
