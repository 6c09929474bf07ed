// Installs the dependencies, unless those of the lock file are there already.
// Its argument is the folder of another package than the project's own.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { attempt, fail, root } from './shell.mjs'

const cwd = join(root, process.argv[2] ?? '.')
const read = (path) => JSON.parse(readFileSync(join(cwd, path), 'utf8'))

function isInstalled([path, { version, optional }]) {
  if (!path || optional) return true
  const manifest = join(path, 'package.json')
  return existsSync(join(cwd, manifest)) && read(manifest).version === version
}

if (!Object.entries(read('package-lock.json').packages).every(isInstalled)) {
  if (!attempt('npm', ['ci', '--include=dev'], { cwd }))
    fail(`Could not install dependencies. In ${cwd}, run: npm ci`)
}
