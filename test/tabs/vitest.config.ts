import { defineConfig } from 'vitest/config'

export default defineConfig({
  cacheDir: '../../.cache/tabs-vitest',
  test: {
    name: 'tabs',
    root: import.meta.dirname,
    include: ['*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 20_000 } },
    // Each file fills the machine with its tabs.
    fileParallelism: false,
  },
})
