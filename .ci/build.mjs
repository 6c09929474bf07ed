import { build } from 'vite'
import { root } from './shell.mjs'

/** Builds the package's JavaScript into another folder, with every name as it is in the source. */
export function buildReadable(outDir) {
  const options = { outDir, emptyOutDir: true }
  return build({ root, mode: 'readable', logLevel: 'warn', build: options })
}
