import { defineConfig } from 'vitest/config'
import { root } from '../../../.ci/shell.mjs'
import { isolation } from '../../support/isolation.mjs'
import { browserOptionsOf } from '../../support/providers.mjs'

const folder = 'test/compilers/wasm'
const common = { testTimeout: 120_000, hookTimeout: 120_000, expect: { requireAssertions: true } }
const setupFiles = ['test/support/leak-check.ts']

const inChromium = (name, files, plugins = []) => ({
  root,
  plugins,
  cacheDir: `node_modules/.vite/guests-${name}`,
  // Whatever only workers import must be named, or finding it late reloads the run.
  optimizeDeps: { include: ['@bjorn3/browser_wasi_shim', 'fast-check', 'comlink'] },
  test: {
    ...common,
    name,
    setupFiles,
    include: [`${folder}/${files}.test.ts`],
    browser: browserOptionsOf('chromium'),
  },
})

export default defineConfig({
  root,
  test: {
    globalSetup: [`${folder}/compile.mjs`],
    projects: [
      inChromium('chromium', '{guests,synchronous}'),
      inChromium('chromium-isolated', 'synchronous', [isolation()]),
      {
        root,
        test: {
          ...common,
          name: 'node',
          setupFiles,
          include: [`${folder}/*.test.ts`],
          // The built package runs as it is, as it does in its workers.
          server: { deps: { external: [/\/dist\//] } },
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
})
