import { build } from 'vite'
import { root } from './shell.mjs'

/** Builds the package's JavaScript into another folder, where a test may change it. */
export function buildReadable(outDir) {
  const options = { outDir, emptyOutDir: true }
  return build({ root, mode: 'library', logLevel: 'warn', build: options })
}
