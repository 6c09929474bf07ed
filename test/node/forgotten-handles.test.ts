import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const program = `
  import { createBus } from 'threadbus'
  import { client, remote, service } from 'threadbus/services'
  import { hostInThread } from 'threadbus/testing'
  import { createRegistry } from 'threadbus/worker'

  const values = {}
  const open = (name) => remote((values[name] = new WeakRef({ name: () => name })).deref())
  const bus = createBus()
  const registry = createRegistry()
  registry.register(service('s', { open }))
  const s = client(bus, 's', { to: hostInThread(bus, registry) })

  const { name } = await s.open('one method is kept')
  await s.open('forgotten').then(() => {})
  for (let round = 0; round < 500 && values.forgotten.deref(); round++) {
    await new Promise((resolve) => setTimeout(resolve, 10))
    gc()
  }
  console.log(values.forgotten.deref() ? 'kept' : 'collected', '|', await name())
  await bus.close()
`

test('the collector releases a forgotten handle, and not one whose method is kept', async () => {
  const args = ['--expose-gc', '--input-type=module', '--eval', program]
  const { stdout } = await promisify(execFile)(process.execPath, args)
  expect(stdout).toBe('collected | one method is kept\n')
})
