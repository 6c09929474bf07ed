// Each program needs a process of its own: one for its collector, and one for its globals.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { describe, expect, test } from 'vitest'

const ON_BUS = `
  import { createBus } from 'threadbus'
  import { client, remote, service } from 'threadbus/services'
  import { hostInThread } from 'threadbus/testing'
  import { createRegistry } from 'threadbus/worker'

  function serve(object) {
    const [bus, registry] = [createBus(), createRegistry()]
    registry.register(service('s', object))
    return [client(bus, 's', { to: hostInThread(bus, registry) }), bus]
  }
`
const DIRECT = `
  import { connectionOf, expose, remote, wrap } from 'threadbus/direct'

  function serve(object) {
    const { port1, port2 } = new MessageChannel()
    expose(object, { port: port2 })
    const api = wrap(port1)
    return [api, connectionOf(api)]
  }
`

/** Node's own cannot be deleted, so the program sees a `Symbol` that lacks them. */
const WITHOUT_DISPOSE = `data:text/javascript,${encodeURIComponent(`
  const Native = Symbol
  globalThis.Symbol = (description) => Native(description)
  for (const key of Reflect.ownKeys(Native))
    if (!/dispose|name|length/i.test(key)) Symbol[key] = Native[key]
`)}`

async function outputOf(program, ...flags) {
  const args = [...flags, '--input-type=module', '--eval', program]
  return (await promisify(execFile)(process.execPath, args)).stdout
}

describe.each([
  ['on a bus', ON_BUS],
  ['on a direct connection', DIRECT],
])('%s', (_name, start) => {
  test("a settled call's promise holds its value, and neither its arguments nor its handle", async () => {
    const program = `${start}
      const refs = {}
      const watched = (name, value) => ((refs[name] = new WeakRef(value)), value)
      const [api, connection] = serve({
        open: () => remote(watched('handle', { size: (rows) => rows.length })),
        apply: (callback) => callback(),
      })
      const cache = await (async () => {
        const early = api.apply(watched('callback', () => 1), watched('waiting', {}))
        const handle = await api.open()
        const calls = [early, handle.size(watched('argument', [1, 2]))]
        await Promise.all(calls)
        return calls
      })()
      const kept = () => Object.keys(refs).filter((name) => refs[name].deref())
      for (let round = 0; round < 500 && kept().length; round++) {
        await new Promise((resolve) => setTimeout(resolve, 10))
        gc()
      }
      console.log(kept(), await Promise.all(cache))
      await connection.close()
    `
    expect(await outputOf(program, '--expose-gc')).toBe('[] [ 1, 2 ]\n')
  })

  test('Symbol.dispose may be polyfilled after the imports', async () => {
    const program = `${start}
      console.log(Symbol.dispose)
      Symbol.dispose ??= Symbol('dispose')
      Symbol.asyncDispose ??= Symbol('asyncDispose')
      const [api, connection] = serve({
        object: () => remote({ call() {} }),
        function: () => remote(() => {}),
        *count() { for (;;) yield 1 },
      })
      for (const handle of [await api.object(), await api.function()]) {
        handle[Symbol.dispose]()
        console.log(Symbol.dispose in handle, await handle.call().catch((error) => error.code))
      }
      const items = api.count()
      await items.next()
      await items[Symbol.asyncDispose]()
      console.log((await items.next()).done)
      await connection.close()
    `
    const lines = (await outputOf(program, '--import', WITHOUT_DISPOSE)).trim().split('\n')
    expect(lines).toEqual(['undefined', 'true CLOSED', 'true CLOSED', 'true'])
  })
})
