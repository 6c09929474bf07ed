import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const program = (ending) => `
  import { Worker } from 'node:worker_threads'
  import { createBus } from 'threadbus'
  import { hostInThread } from 'threadbus/testing'
  import { createRegistry } from 'threadbus/worker'
  import { text } from './test/fixtures/text.js'

  const bus = createBus()
  const factory = () => new Worker('./test/fixtures/stats.worker.js', { execArgv: [] })
  bus.spawn(factory, { size: 'per-handler', killAfter: 3_600_000 })
  hostInThread(bus, createRegistry())
  const { values } = await bus.dispatchParallel(text.analyze, 'one two\\nthree', { timeout: 3_600_000 })
  bus.spawn(factory)
  await bus.${ending}
  console.log(JSON.stringify(values))
`

test.each(['close()', 'close({ timeout: 3_600_000 })', 'terminate()'])(
  'the process exits by itself after %s',
  async (ending) => {
    const args = ['--input-type=module', '--eval', program(ending)]
    const output = await promisify(execFile)(process.execPath, args, { timeout: 20_000 })
    expect(output).toEqual({ stdout: '[3,2]\n', stderr: '' })
  },
)
