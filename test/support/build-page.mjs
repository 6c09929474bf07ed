import { existsSync } from 'node:fs'
import { basename, join } from 'node:path'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

/** Takes the library from another folder. An entry that it lacks fails only when it is loaded. */
const libraryIn = (dist) => ({
  name: 'library',
  enforce: 'pre',
  resolveId(id) {
    if (id.split('/')[0] !== 'threadbus') return null
    const file = join(dist, `${id.split('/')[1] ?? 'index'}.js`)
    return existsSync(file) ? file : { id, external: true }
  },
})

/** Makes a production build of the page in a folder of the project, and gives where it is. */
export async function buildPage(folder, options = {}) {
  const { minify = true, dist, outDir = join(root, '.cache', basename(folder)) } = options
  const plugins = () => (dist ? [libraryIn(dist)] : [])
  await build({
    configFile: false,
    root: join(root, folder),
    logLevel: 'error',
    plugins: plugins(),
    worker: { format: 'es', plugins },
    build: { outDir, emptyOutDir: true, target: 'es2022', minify },
  })
  return outDir
}
