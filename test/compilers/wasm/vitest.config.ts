import { defineConfig } from 'vitest/config'
import { root } from '../../../.ci/shell.mjs'
import { providerFor } from '../../support/providers.mjs'

const folder = 'test/compilers/wasm'
const common = { testTimeout: 120_000, hookTimeout: 120_000, expect: { requireAssertions: true } }
const setupFiles = ['test/support/leak-check.ts']

export default defineConfig({
  root,
  test: {
    globalSetup: [`${folder}/compile.mjs`],
    projects: [
      {
        root,
        cacheDir: 'node_modules/.vite/guests',
        // Whatever only workers import must be named, or finding it late reloads the run.
        optimizeDeps: { include: ['@bjorn3/browser_wasi_shim', 'fast-check', 'comlink'] },
        test: {
          ...common,
          name: 'chromium',
          setupFiles,
          include: [`${folder}/guests.test.ts`],
          browser: {
            enabled: true,
            headless: true,
            ui: false,
            screenshotFailures: false,
            provider: providerFor('chromium'),
            instances: [{ browser: 'chromium' }],
          },
        },
      },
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
