// Finds the C and Rust compilers that can make Wasm. Run as a script, it installs those that are missing.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { attempt, fail, root } from './shell.mjs'

/** Where Debian puts the sources of crates. */
const DEBIAN_CRATES = '/usr/share/cargo/registry'

/** Every one of that name, since the first on the PATH may lack the Wasm targets. */
function candidates(name, setting) {
  const chosen = process.env[setting]
  if (chosen && !existsSync(chosen)) fail(`${setting} is "${chosen}", which does not exist.`)
  const folders = (process.env.PATH ?? '').split(delimiter)
  return chosen ? [chosen] : folders.map((folder) => join(folder, name)).filter(existsSync)
}

/** A new sysroot knows WASI only by its first name, and an old one only by its second. */
const WASI_TARGETS = ['wasm32-wasip1', 'wasm32-wasi']

/** The target for which this clang has a linker, a C library and a runtime: it links a program. */
export function wasiTargetOf(clang) {
  mkdirSync(join(root, '.cache'), { recursive: true })
  const args = ['-x', 'c', '-', '-o', join(root, '.cache/probe.wasm')]
  const input = '#include <stdio.h>\nint main(void) { return puts(""); }'
  return WASI_TARGETS.find((target) =>
    attempt(clang, [`--target=${target}`, ...args], { input, stdio: 'pipe' }),
  )
}

export function findClang() {
  return candidates('clang', 'THREADBUS_CLANG').find(wasiTargetOf)
}

function hasTarget(rustc, target) {
  const args = ['--print', 'target-libdir', '--target', target]
  const { status, stdout } = spawnSync(rustc, args, { encoding: 'utf8' })
  return status === 0 && existsSync(stdout.trim())
}

/**
 * A rustc with both targets: the folder that holds it and its cargo, its name for WASI, and
 * Debian's folder of crates if serde is to come from there.
 */
export function findRust() {
  const hasCrate = (name) => readdirSync(DEBIAN_CRATES).some((it) => it.startsWith(`${name}-`))
  const hasCrates = existsSync(DEBIAN_CRATES) && ['serde_json', 'serde_derive'].every(hasCrate)
  for (const rustc of candidates('rustc', 'THREADBUS_RUSTC')) {
    const folder = dirname(rustc)
    const wasi = WASI_TARGETS.find((target) => hasTarget(rustc, target))
    const isComplete =
      wasi && hasTarget(rustc, 'wasm32-unknown-unknown') && existsSync(join(folder, 'cargo'))
    // Debian's compiler is too old for the registry's serde.
    const needsCrates = existsSync('/etc/debian_version') && /^(\/usr)?\/bin$/.test(folder)
    if (isComplete && (hasCrates || !needsCrates)) {
      return { folder, wasi, crates: hasCrates ? DEBIAN_CRATES : undefined }
    }
  }
}

const compilers = [
  {
    name: 'C',
    find: findClang,
    packages: ['clang', 'lld', 'wasi-libc', 'libclang-rt-dev-wasm32'],
    otherWay: 'export THREADBUS_CLANG=/path/to/wasi-sdk/bin/clang',
  },
  {
    name: 'Rust',
    find: findRust,
    packages: [
      'rustc',
      'cargo',
      'lld',
      'libstd-rust-dev-wasm32',
      'librust-serde-json-dev',
      'librust-serde-derive-dev',
    ],
    otherWay: 'rustup target add wasm32-unknown-unknown wasm32-wasip1',
  },
]

function ensure({ name, find, packages, otherWay }) {
  if (find()) return
  if (process.getuid?.() === 0) {
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
    attempt('apt-get', ['update', '-qq'], { env })
    attempt('apt-get', ['install', '-y', '-qq', ...packages], { env })
  }
  if (find()) return
  const ways = [`sudo apt-get install ${packages.join(' ')}`, otherWay].join('\n  ')
  fail(`No ${name} compiler for Wasm was found. Run one of these, then try again:\n  ${ways}`)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) compilers.forEach(ensure)
