// The behaviour suite, for a Vitest that Bun or Deno runs.
import { join } from 'node:path'
import { defineConfig } from 'vitest/config'
import { sideBySide } from '../../support/side-by-side.mjs'

export default defineConfig({
  test: {
    root: join(import.meta.dirname, '../../..'),
    include: ['test/behaviour/*.test.ts'],
    setupFiles: ['test/support/leak-check.ts', 'test/toolchains/behaviour/exceptions.ts'],
    testTimeout: 30_000,
    hookTimeout: 30_000,
    maxWorkers: sideBySide,
    expect: { requireAssertions: true },
    server: { deps: { external: [/\/dist\//] } },
    // Bun marks every module as `__esModule`, which makes Vitest take its default export for it.
    deps: { interopDefault: false },
  },
})
