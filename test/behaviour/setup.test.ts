// A setup that awaits the bus, and the page handlers that serve it, must never wait for each other.
import { expect, test } from 'vitest'
import { e, newBus, spawn, start } from '../support/harness.ts'

const asksThePage = async ({ registry, on, e }) => {
  const config = await registry.request(e.b)
  on(e.a, () => config)
}

test.each(['request', 'dispatch', 'dispatchParallel'])(
  'a page handler can %s for a setup',
  async (method) => {
    const bus = newBus()
    bus.on(e.b, async () => (await bus[method](e.c)) && 'served')
    bus.on(e.c, () => true)
    spawn(bus, asksThePage)
    expect(await bus.request(e.a)).toBe('served')
  },
)

test.each(['before', 'after'])(
  'it can ask another host %s an await, past a waiting request',
  async (when) => {
    const bus = newBus()
    await start(bus, ({ on, e }) => on(e.c, (n) => n), { name: 'db' })
    bus.on(e.b, async () => {
      if (when === 'after') await Promise.resolve()
      return bus.request(e.c, 'config')
    })
    spawn(bus, asksThePage)
    expect(await Promise.all([bus.request(e.c, 'early'), bus.request(e.a)])).toEqual([
      'early',
      'config',
    ])
  },
)
