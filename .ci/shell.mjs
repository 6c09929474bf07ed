import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

/** Runs a command in the project's root, and says whether it succeeded. */
export function attempt(command, args, options = {}) {
  // On Windows `npm` is a batch file, which only a shell can start.
  const shell = process.platform === 'win32' && command === 'npm'
  return spawnSync(command, args, { cwd: root, stdio: 'inherit', shell, ...options }).status === 0
}

export function fail(message) {
  console.error(`\n${message}\n`)
  process.exit(1)
}
