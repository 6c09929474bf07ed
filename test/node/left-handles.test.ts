import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const program = `
  import { createBus } from 'threadbus'
  import { expose, wrap } from 'threadbus/direct'
  import { client, remote, service } from 'threadbus/services'
  import { createRegistry } from 'threadbus/worker'

  const [values, ports] = [{}, []]
  const open = (name) => remote((values[name] = new WeakRef({ name: () => name })).deref())
  let onPort
  const accept = (take) => void (onPort = take)
  const connect = () => {
    const { port1, port2 } = new MessageChannel()
    ports.push(port1)
    onPort(port2)
    return port1
  }
  const isDirect = process.argv[1] === 'direct'
  const registry = createRegistry()
  registry.register(service('s', { open }))
  if (isDirect) expose({ open }, { accept })
  else registry.serve({ accept })
  const join = (bus = createBus()) =>
    isDirect ? wrap(connect) : client(bus, 's', { to: bus.attach(connect) })

  globalThis.handles = [await join().open('left'), await join().open('stayed')]
  ports[0].close()
  for (let round = 0; round < 500 && values.left.deref(); round++) {
    await new Promise((resolve) => setTimeout(resolve, 10))
    gc()
  }
  console.log(values.left.deref() ? 'kept' : 'collected', '|', await handles[1].name())
  process.exit()
`

test.each(['bus', 'direct'])(
  'the end of a %s connection releases its handles alone',
  async (kind) => {
    const args = ['--expose-gc', '--input-type=module', '--eval', program, kind]
    const { stdout } = await promisify(execFile)(process.execPath, args)
    expect(stdout).toBe('collected | stayed\n')
  },
)
