import { execFileSync } from 'node:child_process'
import { mkdtempSync, realpathSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { root } from '../../.ci/shell.mjs'
import { samplesOf } from '../support/samples.mjs'
import { writeFiles } from '../support/typecheck.mjs'

/** Runs a command to its end, and gives its output. On failure the error carries that output. */
export function run(cwd, command, ...args) {
  // Neither this run's npm settings nor its Vitest's may leak into an app's.
  const kept = Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_ENV)/.test(name))
  const env = { ...Object.fromEntries(kept), NO_COLOR: '1' }
  try {
    return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' })
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')}\n${error.stdout}\n${error.stderr}`)
  }
}

export const tool = (path) => join(root, 'node_modules', path)

export const newFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'threadbus-')))

/** Makes the README's example into an app outside the checkout, with threadbus installed from `source`. */
export function createApp(folder, source) {
  writeFiles(folder, {
    ...samplesOf('README.md'),
    'package.json': JSON.stringify({ name: 'app', private: true, type: 'module' }),
    'index.html':
      '<!doctype html><title>app</title><script type="module" src="./main.ts"></script>',
  })
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', source)
  return folder
}
