import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

/** Runs a program that has `spawn(script, options)`, and gives what it printed when it has exited. */
async function outputOf(body) {
  const program = `
    import { Worker } from 'node:worker_threads'
    import { createBus } from 'threadbus'
    import { e } from './test/fixtures/events.js'

    const bus = createBus()
    const factory = () => new Worker('./test/fixtures/script.worker.js', { execArgv: [] })
    const spawn = (script, options) => bus.spawn(factory, { init: { source: String(script) }, ...options })
    ${body}`
  const args = ['--input-type=module', '--eval', program]
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 20_000 })
  return (stdout + stderr).trim().split('\n')
}

test.each(['1', '{ min: 0, max: 2 }'])(
  'a script with an unref host of size %s gets its replies, and exits without close',
  async (size) => {
    const output = await outputOf(`
      const later = ({ on, e }) => on(e.a, (n) => new Promise((done) => setTimeout(done, 50, n)))
      const host = spawn(later, { unref: true, size: ${size} })
      await host.ready
      console.log(await bus.request(e.a, 1))
      await host.recycle()
      console.log(await bus.request(e.a, 2))`)
    expect(output).toEqual(['1', '2'])
  },
)

test('all that a handler and a teardown log arrives before close resolves', async () => {
  const output = await outputOf(`
    spawn(({ on, e, onTeardown }) => {
      const log = (name) => { for (let n = 0; n < 500; n++) console.log(name, n) }
      on(e.a, () => log('handler'))
      onTeardown(() => [log('teardown'), console.error('one'), console.error('two')])
    }, { unref: true })
    bus.emit(e.a)
    await bus.close()`)
  expect([output.length, ...output.slice(-3)]).toEqual([1002, 'teardown 499', 'one', 'two'])
})
