import { defineConfig } from 'vitest/config'
import { sideBySide } from '../support/side-by-side.mjs'

const root = import.meta.dirname
const common = {
  root,
  testTimeout: 180_000,
  hookTimeout: 180_000,
  expect: { requireAssertions: true, poll: { timeout: 30_000 } },
  maxWorkers: sideBySide,
}
const cacheDir = '../../.cache/toolchains'
const SUITES = 'behaviour.test.ts'

export default defineConfig({
  cacheDir,
  test: {
    root,
    globalSetup: './support/workspace.ts',
    projects: [
      { cacheDir, test: { ...common, name: 'apps', include: ['*.test.ts'], exclude: [SUITES] } },
      // Afterwards and alone, since each of these suites fills the machine by itself.
      {
        cacheDir,
        test: { ...common, name: 'suites', include: [SUITES], sequence: { groupOrder: 1 } },
      },
    ],
  },
})
