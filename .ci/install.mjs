// Installs the dependencies, unless those of the lock file are there already.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { attempt, fail, root } from './shell.mjs'

const read = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'))

function isInstalled([path, { version, optional }]) {
  if (!path || optional) return true
  const manifest = join(path, 'package.json')
  return existsSync(join(root, manifest)) && read(manifest).version === version
}

if (!Object.entries(read('package-lock.json').packages).every(isInstalled)) {
  if (!attempt('npm', ['ci', '--include=dev'])) fail('Could not install dependencies. Run: npm ci')
}
