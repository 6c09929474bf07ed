// Compiles the AssemblyScript modules of the demo and the tests, each to a .wasm beside its source.
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fail, root } from './shell.mjs'

const BINDINGS = 'worker/guests/assemblyscript'
const TAGGED = ['--transform', join(root, BINDINGS, 'transform.js')]
// `abort=` makes a failed assertion a trap, so that the module needs no import for it.
const BARE = ['--use', 'abort=']
const MODULES = {
  // The filter checks its picture's size once, and needs no check for each pixel.
  'demo/wasm/edges.ts': [...TAGGED, '--uncheckedBehavior', 'always'],
  'test/fixtures/wasm/guest.ts': BARE,
  'test/fixtures/wasm/system.ts': BARE,
  'test/fixtures/wasm/linked.ts': [...BARE, '--importMemory', '--noExportMemory'],
  'test/fixtures/wasm/increment.ts': BARE,
}

const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0
const shared = readdirSync(join(root, BINDINGS)).map((name) => `${BINDINGS}/${name}`)

for (const [source, flags] of Object.entries(MODULES)) {
  const output = source.replace(/\.ts$/, '.wasm')
  const inputs = [source, '.ci/compile-wasm.mjs', ...shared]
  if (changedAt(output) > Math.max(...inputs.map(changedAt))) continue
  // In this process, since loading the compiler takes longer than any of these modules.
  const { main } = await import('assemblyscript/asc')
  const args = [source, '--baseDir', root, '-o', output, '-O3', ...flags]
  const { error } = await main(args, { stdout: process.stdout, stderr: process.stderr })
  if (error) fail(`${source} did not compile: ${error.message}`)
}
