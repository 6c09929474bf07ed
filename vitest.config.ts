import { defineConfig } from 'vitest/config'
import { bundledWorker } from './test/support/bundled-worker.mjs'
import { isolation } from './test/support/isolation.mjs'
import { frameServer } from './test/support/frame-server.mjs'
import { latchServer } from './test/support/latch-server.mjs'
import { outageServer } from './test/support/outage-server.mjs'
import { browserOptionsOf } from './test/support/providers.mjs'
import { sideBySide } from './test/support/side-by-side.mjs'

const common = {
  testTimeout: 30_000,
  hookTimeout: 30_000,
  expect: { requireAssertions: true },
  maxWorkers: sideBySide,
}
const setupFiles = ['test/support/leak-check.ts']

const inBrowser = (engine: string) => ({
  plugins: [latchServer(), outageServer(), frameServer(), bundledWorker()],
  cacheDir: `node_modules/.vite/${engine}`,
  // Whatever only workers import must be named, or finding it late reloads the run.
  optimizeDeps: {
    include: [
      'comlink',
      'zod',
      'valibot',
      'sql.js',
      'three',
      'luxon',
      'decimal.js',
      'mobx',
      'react',
      'react-dom/client',
      '@bjorn3/browser_wasi_shim',
    ],
    exclude: ['@jsquash/png'],
  },
  test: {
    ...common,
    name: engine,
    setupFiles,
    include: ['test/{behaviour,browser}/*.test.ts'],
    // Chromium runs these with real tabs, in `npm run test:tabs`.
    exclude: engine === 'chromium' ? ['test/browser/tabs.test.ts'] : [],
    browser: browserOptionsOf(engine),
  },
})

/** Only what needs shared memory, since all the rest has to work without the two headers. */
const isolated = (engine: string) => {
  const { plugins, test, ...rest } = inBrowser(engine)
  const name = `${engine}-isolated`
  return {
    ...rest,
    plugins: [isolation(), ...plugins],
    cacheDir: `node_modules/.vite/${name}`,
    test: { ...test, name, include: ['test/behaviour/synchronous.test.ts'] },
  }
}

/** Tests that run a compiler or a bundler. */
const withBuilds = (name: string, files: string) => ({
  test: {
    ...common,
    name,
    include: [files],
    testTimeout: 180_000,
    hookTimeout: 300_000,
    sequence: { groupOrder: 2 },
  },
})

export default defineConfig({
  test: {
    projects: [
      ...['chromium', 'firefox', 'webkit'].map(inBrowser),
      ...['chromium', 'firefox'].map(isolated),
      {
        test: {
          ...common,
          name: 'node',
          setupFiles,
          include: ['test/{behaviour,node,model}/*.test.ts'],
          // The built package runs as it is, as it does in its workers.
          server: { deps: { external: [/\/dist\//] } },
          sequence: { groupOrder: 1 },
        },
      },
      withBuilds('types', 'test/types/*.test.ts'),
      withBuilds('apps', 'test/{package,demo,inspector,connections}/*.test.ts'),
    ],
  },
})
