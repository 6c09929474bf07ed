// Compiles the AssemblyScript modules of the demo and the tests, each to a .wasm beside its source.
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { attempt, fail, root } from './shell.mjs'

const ABI = 'demo/wasm/threadbus.ts'
const MODULES = ['demo/wasm/edges.ts', 'test/fixtures/wasm/guest.ts']
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0

for (const source of MODULES) {
  const output = source.replace(/\.ts$/, '.wasm')
  if (changedAt(output) > Math.max(changedAt(source), changedAt(ABI))) continue
  // `abort=` makes a failed assertion a trap, so that the module needs no import for it.
  const flags = ['--outFile', output, '-O3', '--use', 'abort=']
  const compiler = 'node_modules/assemblyscript/bin/asc.js'
  if (!attempt(process.execPath, [compiler, source, ...flags])) fail(`${source} did not compile.`)
}
