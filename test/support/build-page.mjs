import { basename, join } from 'node:path'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

/** Makes a production build of the page in a folder of the project, and gives where it is. */
export async function buildPage(folder, { minify = true } = {}) {
  const outDir = join(root, '.cache', basename(folder))
  await build({
    configFile: false,
    root: join(root, folder),
    logLevel: 'error',
    worker: { format: 'es' },
    build: { outDir, emptyOutDir: true, target: 'es2022', minify },
  })
  return outDir
}
