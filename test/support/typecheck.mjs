import { spawnSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root } from '../../.ci/shell.mjs'

export function writeFiles(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
}

/** Type-checks files of a folder with `typescript` or `typescript5`. `problems` is empty if all is well. */
export function typecheck(folder, files, { compiler = 'typescript', ...options } = {}) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'es2022',
    lib: ['esnext', 'dom'],
    module: 'preserve',
    moduleResolution: 'bundler',
    types: [],
    skipLibCheck: true,
    // Where a test checks libraries, that means ours and not the compiler's own.
    skipDefaultLibCheck: true,
    ...options,
  }
  writeFiles(folder, { 'tsconfig.json': JSON.stringify({ compilerOptions, files }) })
  const args = [
    join(root, 'node_modules', compiler, 'bin/tsc'),
    '-p',
    folder,
    '--extendedDiagnostics',
  ]
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' })
  const problems = status === 0 ? '' : stdout.split(/^Files:/m)[0] + stderr || `exit code ${status}`
  return { problems, seconds: Number(/Check time:\s*([\d.]+)/.exec(stdout)?.[1]) }
}
