// Real Pyodide and SQLite. Bun and Deno run the project `node`, from test/toolchains/behaviour.test.ts.
import { realpathSync } from 'node:fs'
import { join } from 'node:path'
import { defineConfig } from 'vitest/config'
import { root } from '../../.ci/shell.mjs'
import { isolation } from '../support/isolation.mjs'
import { browserOptionsOf } from '../support/providers.mjs'

const common = {
  include: ['test/libraries/*.test.ts'],
  setupFiles: ['test/support/leak-check.ts'],
  testTimeout: 120_000,
  hookTimeout: 30_000,
  maxWorkers: 1,
  expect: { requireAssertions: true },
}

const inBrowser = (engine) => ({
  root,
  plugins: [isolation()],
  cacheDir: `node_modules/.vite/libraries-${engine}`,
  // Both fetch files of their own, and `node_modules` may be a link to another folder.
  server: { fs: { allow: [root, realpathSync(join(root, 'node_modules'))] } },
  optimizeDeps: { include: ['comlink'], exclude: ['pyodide', '@sqlite.org/sqlite-wasm'] },
  test: {
    ...common,
    name: engine,
    browser: browserOptionsOf(engine),
  },
})

export default defineConfig({
  root,
  test: {
    globalSetup: ['test/libraries/samples.mjs'],
    projects: [
      ...['chromium', 'firefox'].map(inBrowser),
      {
        root,
        test: {
          ...common,
          name: 'node',
          // The built package runs as it is, as it does in its workers.
          server: { deps: { external: [/\/dist\//] } },
          // Bun marks every module as `__esModule`, which makes Vitest take its default export for it.
          deps: { interopDefault: false },
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
})
