// Builds the guests from their sources before the suite runs. Any warning is an error.
import { spawnSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { findClang, findRust, wasiTargetOf } from '../../../.ci/compilers.mjs'
import { root } from '../../../.ci/shell.mjs'
import { writeFiles } from '../../support/typecheck.mjs'

const sources = join(root, 'test/compilers/wasm/guests')
const output = join(root, '.cache/guests')
const STRICT_C = ['-Wall', '-Wextra', '-Wpedantic', '-Wconversion', '-Werror', '-O2']

/** Runs a command and gives what it printed. It throws if the command fails or warns. */
export function runStrictly(command, args, options) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: root,
    encoding: 'utf8',
    ...options,
  })
  if (status === 0 && !/^(.*: )?(warning|WARNING)\b/m.test(stderr)) return stdout
  throw new Error(`${command} ${args.join(' ')}\n${error ?? stdout + stderr}`)
}

/** An environment whose `cargo`, `rustc` and `clang` are those that can make Wasm. */
export function compilerEnvironment(settings) {
  const path = [findRust().folder, dirname(findClang()), process.env.PATH]
  const kept = Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|CARGO_T)/.test(name))
  return { ...Object.fromEntries(kept), PATH: path.join(delimiter), NO_COLOR: '1', ...settings }
}

function buildRust(targets) {
  const cwd = join(sources, 'rust')
  // An empty home has no registry: without `serde` the crate must need none.
  const env = compilerEnvironment({ CARGO_HOME: join(output, 'no-registry') })
  // Another version of cargo may have written it.
  rmSync(join(cwd, 'Cargo.lock'), { force: true })
  return targets.map((target) => {
    const args = ['build', '--offline', '--release', '--target', target, '--target-dir', output]
    runStrictly('cargo', args, { cwd, env })
    const path = join(output, target, 'release/guest.wasm')
    return { name: `Rust for ${target}`, path, source: 'lib.rs', hasWasi: target.includes('wasi') }
  })
}

function buildC() {
  const path = join(output, 'c.wasm')
  const files = ['guest.c', 'system.c'].map((name) => join(sources, 'c', name))
  const flags = [`--target=${wasiTargetOf(findClang())}`, '-I', 'worker/guests/c', ...STRICT_C]
  runStrictly(findClang(), [...flags, '-mexec-model=reactor', ...files, '-o', path])
  runStrictly(findClang(), [...flags, '-fsyntax-only', '-x', 'c++', files[0]])
  return { name: 'C', path, source: 'guest.c', hasWasi: true }
}

export function compileAssemblyScript(source, path) {
  const flags = ['--transform', './worker/guests/assemblyscript/transform.js', '--noColors']
  const compiler = 'node_modules/assemblyscript/bin/asc.js'
  runStrictly(process.execPath, [compiler, source, ...flags, '-o', path])
}

function buildAssemblyScript() {
  const path = join(output, 'assemblyscript.wasm')
  compileAssemblyScript(join(sources, 'assemblyscript/guest.ts'), path)
  return { name: 'AssemblyScript', path, source: 'guest.ts', hasWasi: false }
}

export function setup({ provide }) {
  if (!findRust() || !findClang()) throw new Error('Run this first: node .ci/compilers.mjs')
  const data = { folder: join(output, 'data'), note: 'Grüße\n' }
  writeFiles(data.folder, { 'note.txt': data.note })
  const rust = buildRust(['wasm32-unknown-unknown', findRust().wasi])
  provide('guests', [...rust, buildC(), buildAssemblyScript()])
  provide('data', data)
}
