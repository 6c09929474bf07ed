import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

async function sizeOf(name, entry) {
  const input = join(root, '.cache', `size-${name}.js`)
  mkdirSync(join(root, '.cache'), { recursive: true })
  writeFileSync(input, `import { ${name} } from '${entry}'\nglobalThis.kept = ${name}()`)
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    build: { write: false, target: 'es2022', rolldownOptions: { input } },
  })
  return gzipSync(output[0].code, { level: 9 }).length
}

/** The bytes, minified and gzipped with Comlink, that each side adds to an app. */
export async function measureSizes() {
  return {
    bus: await sizeOf('createBus', 'threadbus'),
    registry: await sizeOf('createRegistry', 'threadbus/worker'),
  }
}
