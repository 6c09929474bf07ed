import { join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { tool } from '../package/install.ts'
import { bin, execute } from './support/apps.ts'

const TIMEOUT = 1_200_000
const RUNTIMES = {
  bun: [bin('bun'), '--bun', '--no-install'],
  deno: [bin('deno'), 'run', '-A', '--no-lock'],
}

async function expectSuiteToPass(runtime, env, least, config, ...args) {
  const command = [...runtime, tool('vitest/vitest.mjs'), 'run', '--config', config, ...args]
  const { code, output } = await execute(root, command, { env, timeout: TIMEOUT - 10_000 })
  expect(code, output).toBe(0)
  const summary = /Tests +(\d+) passed.*/.exec(output)
  expect(Number(summary[1])).toBeGreaterThanOrEqual(least)
  return summary[0]
}

const KINDS = [
  ['bun', 'own'],
  ['bun', 'node'],
  ['deno', 'own'],
  ['deno', 'node'],
]

test.for(KINDS)(
  'the behaviour suite passes in %s with %s workers',
  { timeout: TIMEOUT },
  async ([name, kind], { annotate }) => {
    const config = join(import.meta.dirname, 'behaviour/vitest.config.ts')
    await annotate(await expectSuiteToPass(RUNTIMES[name], { THREADBUS_WORKER: kind }, 351, config))
  },
)

test.for(KINDS)(
  'Pyodide and SQLite are stopped in %s with %s workers',
  { timeout: TIMEOUT },
  async ([name, kind]) => {
    const args = ['test/libraries/vitest.config.ts', '--project', 'node']
    await expectSuiteToPass(RUNTIMES[name], { THREADBUS_WORKER: kind }, 2, ...args)
  },
)
