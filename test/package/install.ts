import { execFileSync } from 'node:child_process'
import { mkdtempSync, realpathSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { root } from '../../.ci/shell.mjs'
import { filesOf } from '../support/samples.mjs'
import { writeFiles } from '../support/typecheck.mjs'

// Neither this run's npm settings nor its Vitest's may leak into an app's.
const kept = Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_ENV)/.test(name))

export const appEnv = {
  ...Object.fromEntries(kept),
  NO_COLOR: '1',
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  npm_config_update_notifier: 'false',
}

/** Runs a command to its end, and gives its output. On failure the error carries that output. */
export function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env: appEnv, encoding: 'utf8', stdio: 'pipe' })
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')}\n${error.stdout}\n${error.stderr}`)
  }
}

export const tool = (path) => join(root, 'node_modules', path)

export const newFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'threadbus-')))

/** Packs the package as it is built now, and gives the tarball's path. */
export function pack(folder) {
  const output = run(
    root,
    'npm',
    'pack',
    '--json',
    '--ignore-scripts',
    '--pack-destination',
    folder,
  )
  return join(folder, JSON.parse(output)[0].filename)
}

/** Makes the README's example into an app outside the checkout, with threadbus installed from `source`. */
export function createApp(folder, source) {
  // A sample with no file name is a fragment, which a framework's type check would refuse.
  writeFiles(folder, {
    ...filesOf('docs/getting-started.md'),
    ...filesOf('README.md'),
    'package.json': JSON.stringify({ name: 'app', private: true, type: 'module' }),
    'index.html':
      '<!doctype html><title>app</title><script type="module" src="./main.ts"></script>',
  })
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', source)
  return folder
}
