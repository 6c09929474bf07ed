import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const program = (ending) => `
  import { Worker } from 'node:worker_threads'
  import { createBus } from 'threadbus'
  import { text } from './test/fixtures/text.js'

  async function useBus() {
    const held = {}
    const bus = createBus({ onError: () => held })
    bus.spawn(() => new Worker('./test/fixtures/stats.worker.js', { execArgv: [] }))
    await bus.dispatchParallel(text.analyze, 'one two')
    await bus.${ending}
    return new WeakRef(held)
  }

  const held = await useBus()
  for (let round = 0; round < 500 && held.deref(); round++) {
    await new Promise((resolve) => setTimeout(resolve, 10))
    gc()
  }
  console.log(held.deref() ? 'kept' : 'collected')
`

test.each(['close()', 'terminate()'])('a bus can be collected after %s', async (ending) => {
  const args = ['--expose-gc', '--input-type=module', '--eval', program(ending)]
  const { stdout } = await promisify(execFile)(process.execPath, args)
  expect(stdout).toBe('collected\n')
})
