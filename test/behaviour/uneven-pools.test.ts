// Pools whose threads do not all have the same handlers.
import { expect, test } from 'vitest'
import { e, fate, newBus, range, start, until, warmUp } from '../support/harness.ts'

/** Only the first thread to ask gets the handler. */
const onOneThread = async ({ registry, on, e, die }) => {
  let runs = 0
  if (await registry.request(e.b)) on(e.a, (it) => (it === 'die' ? die() : it && ++runs))
  on(e.c, () => runs)
}

async function unevenBus() {
  const bus = newBus()
  let asked = 0
  bus.on(e.b, () => asked++ === 0)
  await start(bus, onOneThread, { size: 2 })
  return bus
}

test('a burst, keyed or not, all reaches the one thread that has the handler', async () => {
  const bus = await unevenBus()
  await warmUp(bus, e.a)
  bus.emit(e.c, undefined, { broadcast: true })
  for (const n of range(20_000)) bus.emit(e.a, true, n % 5000 > 4000 ? { key: n } : undefined)
  await bus.drain()
  const { values } = await bus.dispatch(e.c, undefined, { broadcast: true })
  expect(values.sort((x, y) => x - y)).toEqual([0, 20_000])
})

test('work for a handler that its replacement lacks fails aloud', async () => {
  const bus = await unevenBus()
  const calls = [undefined, undefined, 0, 1].map((key, n) =>
    fate(bus.request(e.a, n || 'die', { key })),
  )
  expect(await Promise.all(calls)).toEqual(Array(4).fill('WORKER_LOST'))
})

test('jobs on two threads can each wait on a once of their own', async () => {
  const bus = newBus()
  const script = ({ on, e }) =>
    on(e.a, () => new Promise((resolve) => on(e.b, (n) => resolve(n), { once: true })))
  await start(bus, script, { size: 2 })
  const calls = [0, 1].map((key) => bus.request(e.a, undefined, { key }))
  await until(() => bus.handlerCount(e.b) === 2)
  bus.emit(e.b, 7)
  expect(await Promise.all(calls)).toEqual([7, 7])
})

test('a handler whose own thread has failed for good fails its events', async () => {
  const bus = newBus()
  const script = ({ on, e, die }) => [on(e.a, die), on(e.b, () => 'fine')]
  await start(bus, script, { size: 'per-handler', restart: false })
  for (const _ of range(2)) expect(await fate(bus.request(e.a))).toBe('WORKER_LOST')
  expect(await bus.request(e.b)).toBe('fine')
})
