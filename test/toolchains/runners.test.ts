import { cpSync, renameSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { filesOf } from '../support/samples.mjs'
import { bin, execute, newApp } from './support/apps.ts'

let app

beforeAll(() => {
  app = newApp('runners', filesOf('docs/testing.md'), 'runners')
  // Vite serves no set-up file from above the app's folder.
  const emulator = 'node_modules/@vitest/web-worker'
  cpSync(join(app, '..', emulator), join(app, emulator), { recursive: true })
  for (const name of ['scenarios', 'emulated'])
    renameSync(join(app, `${name}.vitest.js`), join(app, `${name}.test.js`))
})

const jest = (...args) =>
  execute(app, [bin('jest'), '--runInBand', '--no-watchman', '--testMatch=**/*.jest.js', ...args], {
    timeout: 90_000,
  })

test("Jest with jsdom passes with the manual's set-up, and exits", async () => {
  const { code, output } = await jest()
  expect(code, output).toBe(0)
  expect(output).toMatch(/Tests: +10 passed, 10 total/)
})

test('without the environment, the error names the missing globals and the cure', async () => {
  const { output } = await jest('--env=jsdom')
  expect(output).toMatch(/has no MessageChannel, MessagePort, structuredClone.*docs\/testing\.md/)
  expect(output).not.toContain('ReferenceError')
})

test.each([
  ['jsdom', 'forks'],
  ['jsdom', 'threads'],
  ['node', 'forks'],
])('Vitest passes under %s in %s, with @vitest/web-worker', async (environment, pool) => {
  const options = [
    '--config=vitest.jsdom.config.ts',
    `--environment=${environment}`,
    `--pool=${pool}`,
  ]
  const { code, output } = await execute(app, [bin('vitest'), 'run', ...options])
  expect(code, output).toBe(0)
  expect(output).toMatch(/Tests +17 passed \(17\)/)
})
