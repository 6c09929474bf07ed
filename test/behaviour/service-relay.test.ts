// This page never imports threadbus/services.
import { expect, test } from 'vitest'
import { e, newBus, newLatch, open, range } from '../support/harness.ts'
import { startService } from '../support/services.ts'

test('workers pass callbacks and handles through a page that knows nothing of services', async () => {
  const bus = newBus()
  await startService(bus, ({ serve, remote }) =>
    serve({ open: async (name, prefix) => remote(await name().then((it) => () => prefix(it))) }),
  )
  await startService(bus, ({ on, e, connect, remote }) =>
    on(e.a, async () => {
      const prefix = remote((it) => `hello ${it}`)
      return (await connect().open(() => 'world', prefix))()
    }),
  )
  expect(await bus.request(e.a)).toBe('hello world')
})

test('callbacks come before the reply on a worker that has other work waiting', async () => {
  const bus = newBus()
  const latch = newLatch()
  await startService(bus, ({ serve, registry, e }) =>
    serve({
      async count(tell) {
        await registry.request(e.b)
        for (let n = 0; n < 20; n++) tell(n)
      },
    }),
  )
  const caller = ({ on, e, connect, meet, data }) => {
    on(e.c, () => meet(data))
    on(e.a, async () => {
      const seen = []
      await connect().count((n) => void seen.push(n))
      return seen
    })
  }
  await startService(bus, caller, { data: latch, name: 'caller' })
  // The callbacks wait on the page behind this first run. The reply does not.
  bus.on(e.b, () => bus.emit(e.c))
  const seen = bus.request(e.a)
  await expect.poll(() => bus.metrics().queued, { timeout: 20_000 }).toBe(20)
  await open(latch)
  expect(await seen).toEqual(range(20))
})
