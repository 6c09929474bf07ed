import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { samplesOf } from '../support/samples.mjs'
import { bin, execute, newApp } from './support/apps.ts'

const RUNTIMES = {
  bun: [bin('bun'), '--no-install'],
  deno: [bin('deno'), 'run', '--no-lock', '--allow-read'],
}
let app

beforeAll(() => {
  const files = Object.entries(samplesOf('README.md')).map(([name, code]) => [
    name,
    code.replace("'./events'", "'./events.ts'"),
  ])
  const example = Object.fromEntries(files)
  const main = `${example['main.ts']}await bus.close()`
  const mains = {
    'own.ts': main,
    'node.ts': `import { Worker } from 'node:worker_threads'\n${main}`,
  }
  app = newApp('runtimes', { ...example, ...mains }, 'runtimes')
})

test("the manual's TypeScript worker runs under tsx, from any folder", async () => {
  const folder = newApp('tsx', samplesOf('docs/platforms.md'))
  const { code, output } = await execute('/', [bin('tsx'), join(folder, 'tsx-server.ts')])
  expect([code, output]).toEqual([0, '2\n'])
})

describe.each([
  ['bun', 'own'],
  ['bun', 'node'],
  ['deno', 'own'],
  ['deno', 'node'],
])('in %s with %s workers', (runtime, kind) => {
  const isDeno = runtime === 'deno'
  const livesOn = isDeno && kind === 'own'

  async function print(...args) {
    const { code, stdout, output } = await execute(app, [...RUNTIMES[runtime], ...args], {
      timeout: 30_000,
    })
    expect(code, output).toBe(0)
    return stdout
  }
  const fateOf = async (worker, action = 'ok') =>
    JSON.parse(await print('faults.js', kind, `./${worker}.worker.js`, action))
  const containing = (text) => expect.stringContaining(text)

  test("the README's example runs, and the process exits", async () => {
    expect(await print(`${kind}.ts`)).toBe('[ 3, 2 ]\n')
  })

  test.each([
    ['missing', 'missing.worker.js'],
    ['throws', 'at load'],
  ])('a worker that is %s fails its start with the real cause', async (worker, cause) => {
    expect((await fateOf(worker)).first).toMatchObject({
      code: 'START_FAILED',
      message: containing(cause),
    })
  })

  test.each(isDeno ? ['process.exit', 'Deno.exit'] : ['process.exit'])(
    '%s() loses the call, and the thread restarts',
    async (action) => {
      expect(await fateOf('mortal', action)).toMatchObject({
        first: { code: 'WORKER_LOST', message: expect.stringMatching(/code 3|exit\(\)/) },
        next: 2,
      })
    },
  )

  test('an error outside any handler is reported', async () => {
    const report = livesOn
      ? { message: 'stray' }
      : { code: 'WORKER_LOST', cause: 'RangeError: stray' }
    expect(await fateOf('mortal', 'stray')).toMatchObject({ next: 2, reports: [report] })
  })

  test('a throw after serve() is heard', async () => {
    const failure = { message: containing('after serve') }
    expect(await fateOf('late', livesOn ? 'late' : 'ok')).toMatchObject(
      livesOn ? { next: 2, reports: [failure] } : { first: { code: 'START_FAILED', ...failure } },
    )
  })
})
