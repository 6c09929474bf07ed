// What a language's own runtime needs of its host: a start, and standard streams.
import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { WASI } from 'node:wasi'
import { wasmHandlers } from 'threadbus/wasm'
import { afterAll, describe, expect, test } from 'vitest'
import { findClang, findRust, wasiTargetOf } from '../../../.ci/compilers.mjs'
import { root } from '../../../.ci/shell.mjs'
import { catalogue } from '../../fixtures/wasm/load.js'
import { newFolder } from '../../package/install.ts'
import { newBus } from '../../support/harness.ts'
import { compilerEnvironment, runStrictly } from './compile.mjs'

const sources = join(root, 'test/compilers/wasm/guests/runtime')
const runtime = catalogue('runtime', 'constructions stat seek close')
const folder = newFolder()
const env = compilerEnvironment()
const run = (command, ...args) => runStrictly(command, args, { cwd: folder, env }).trim()
const compiler = [findClang(), `--target=${wasiTargetOf(findClang())}`]
const clang = (...args) => run(...compiler, ...args)

afterAll(() => rmSync(folder, { recursive: true, force: true }))

async function busOf(name, options) {
  const bus = newBus()
  bus.register(await wasmHandlers(readFileSync(join(folder, name)), runtime, options))
  return bus
}

describe("a Rust guest's static constructors run once", () => {
  const { wasi: wasiTarget } = findRust()

  /** The object that makes a module a WASI reactor, by giving it an `_initialize`. */
  function reactorObject() {
    const libraries = run('rustc', '--print', 'target-libdir', '--target', wasiTarget)
    const own = join(libraries, 'self-contained/crt1-reactor.o')
    return existsSync(own) ? own : clang('-print-file-name=crt1-reactor.o')
  }

  function build(target, ...objects) {
    const rustc = (...args) => run('rustc', '--edition=2021', `--target=${target}`, ...args)
    const bindings = join(root, 'worker/guests/rust/src/lib.rs')
    // Only a recent Rust can declare a constructor by itself.
    clang('-c', join(sources, 'constructor.c'))
    rustc('--crate-type=rlib', '--crate-name=threadbus', bindings)
    const linked = ['constructor.o', ...objects].map((name) => `-Clink-arg=${name}`)
    const flags = ['--crate-type=cdylib', '--extern=threadbus=libthreadbus.rlib', ...linked]
    rustc(...flags, join(sources, 'constructed.rs'))
  }

  async function expectOnce() {
    for (const wasi of [undefined, () => new WASI({ version: 'preview1' })]) {
      const bus = await busOf('constructed.wasm', { wasi })
      const count = () => bus.request(runtime.constructions)
      expect([await count(), await count()]).toEqual([1, 1])
    }
  }

  test.each(['wasm32-unknown-unknown', wasiTarget])('for %s', async (target) => {
    build(target)
    await expectOnce()
  })

  test('where it is linked as a reactor', async () => {
    build(wasiTarget)
    const module = new WebAssembly.Module(readFileSync(join(folder, 'constructed.wasm')))
    const isOne = WebAssembly.Module.exports(module).some(({ name }) => name === '_initialize')
    if (!isOne) build(wasiTarget, reactorObject(), '--export=_initialize')
    await expectOnce()
  })
})

test("the built-in WASI's standard streams are terminals, until they are closed", async () => {
  const flags = ['-mexec-model=reactor', '-I', join(root, 'worker/guests/c')]
  clang(...flags, join(sources, 'streams.c'), '-o', 'streams.wasm')
  const bus = await busOf('streams.wasm')
  const askEach = (event) => Promise.all([0, 1, 2, 3].map((it) => bus.request(event, it)))
  expect(await askEach(runtime.stat)).toEqual(['terminal', 'terminal', 'terminal', 'EBADF'])
  expect(await askEach(runtime.seek)).toEqual(['ESPIPE', 'ESPIPE', 'ESPIPE', 'EBADF'])
  expect(await askEach(runtime.close)).toEqual(['closed', 'closed', 'closed', 'EBADF'])
  expect(await askEach(runtime.stat)).toEqual(['EBADF', 'EBADF', 'EBADF', 'EBADF'])
})
