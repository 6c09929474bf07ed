// Follows docs/wasm.md to the letter, from an empty folder, with the packed package.
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { findClang, findRust, wasiTargetOf } from '../../../.ci/compilers.mjs'
import { root } from '../../../.ci/shell.mjs'
import { newFolder, pack, tool } from '../../package/install.ts'
import { writeFiles } from '../../support/typecheck.mjs'
import { compileAssemblyScript, compilerEnvironment, runStrictly } from './compile.mjs'

const manual = readFileSync(join(root, 'docs/wasm.md'), 'utf8')
const folder = newFolder()
const app = join(folder, 'app')
const { wasi, crates } = findRust()
const env = compilerEnvironment({ CARGO_HOME: join(folder, 'cargo') })

function blocksOf(heading) {
  const section = manual.split(/^#{2,} /m).find((it) => it.startsWith(`${heading}\n`))
  return [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, kind, code]) => ({ kind, code }))
}

/** Writes a section's files and runs its commands. What they print must be its `text` block. */
function follow(heading, adapt = (commands) => commands) {
  let printed
  for (const { kind, code } of blocksOf(heading)) {
    const name = /^(?:\/\/|#) ([\w/]+\.\w+)/.exec(code)?.[1]
    if (kind === 'sh') printed = runStrictly('sh', ['-ec', adapt(code)], { cwd: app, env })
    else if (kind === 'text') expect(printed).toBe(code)
    else writeFiles(app, { [name]: code })
  }
}

beforeAll(() => {
  const tarball = pack(folder)
  mkdirSync(app)
  follow('The app', (it) =>
    it.replace(/install git\S+/, `i --prefer-offline --no-audit ${tarball}`),
  )
})

afterAll(() => rmSync(folder, { recursive: true, force: true }))

test('leads a Rust author to a reply, on both targets and with serde', () => {
  follow('Rust')
  follow('Asking in Rust')
  follow('Rust', (commands) => commands.replaceAll('wasm32-unknown-unknown', wasi))
  if (crates) {
    const config = `source.crates-io.replace-with = "debian"\nsource.debian.directory = "${crates}"`
    writeFiles(env.CARGO_HOME, { 'config.toml': config })
  }
  follow('Typed values in Rust')
})

test('lets cargo test call a Rust handler', () => {
  const code = `#[test] fn shouts() { assert_eq!(shout("a").unwrap(), "A");
    assert!(!threadbus::is_cancelled());
    assert_eq!(threadbus::request::<()>("text.ask", ()).unwrap_err().code, "NO_HANDLER"); }`
  for (const { code: file } of blocksOf('Rust').slice(0, 2)) {
    const isManifest = file.startsWith('#')
    writeFiles(app, isManifest ? { 'Cargo.toml': file } : { 'src/lib.rs': file + code })
  }
  expect(runStrictly('cargo', ['test'], { cwd: app, env })).toMatch(/1 passed/)
})

test('leads a C author to a reply', () => {
  const target = `--target=${wasiTargetOf(findClang())}`
  const adapt = (commands) => {
    expect(commands.split(/\s/)).toContain(target)
    return commands.replace(/clang --target=\S+/, `clang ${target} -Wall -Wextra -Werror`)
  }
  follow('C', adapt)
  follow('Asking in C', adapt)
})

test('leads an AssemblyScript author to a reply', () => {
  // The project's own copy of the compiler spares a download.
  mkdirSync(join(app, 'node_modules/.bin'), { recursive: true })
  symlinkSync(tool('assemblyscript/bin/asc.js'), join(app, 'node_modules/.bin/asc'))
  follow('AssemblyScript', (commands) => commands.replace(/^npm install.*/, ''))
  follow('Asking in AssemblyScript')
})

test('has links that work in the installed package', () => {
  const links = [...manual.matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, path]) => path)
  expect(links.length).toBeGreaterThan(2)
  expect(links.filter((it) => !existsSync(join(app, 'node_modules/threadbus/docs', it)))).toEqual(
    [],
  )
})

test.each([
  ["on('a.b', missing)", /needs a tag in quotes, and the name of a function/],
  ["function f(): void { on('a.b', f) }\nf()", /Call on\(\) at the top level/],
  ["function f(list: i32[]): void {}\non('a.b', f)", /A payload is a string/],
])('AssemblyScript names the mistake in %j', (code, message) => {
  const source = '.cache/guests/mistake.ts'
  writeFiles(root, { [source]: `import { on } from '../../worker/guests/assemblyscript'\n${code}` })
  expect(() => compileAssemblyScript(source, join(folder, 'mistake.wasm'))).toThrow(message)
})
