// Synchronous code that asks the page something, and blocks its thread until it has the answer.
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test, vi } from 'vitest'
import { e, newBus, newLatch, notesOf, open, range, start } from '../support/harness.ts'

describe.each([16, 17, 5000])('after %i emits', (count) => {
  test.each(['emit', 'request'])('flush() sends the %s that follows them', async (method) => {
    const bus = newBus()
    const notes = notesOf(bus)
    let heardBefore
    bus.on(e.b, (latch) => {
      heardBefore = [...notes]
      void open(latch)
    })
    await start(bus, ({ on, registry, e, note, meet }) =>
      on(e.a, ({ count, method, latch }) => {
        for (let n = 0; n < count; n++) note(n)
        void registry[method](e.b, latch)
        registry.flush()
        meet(latch)
        return 'answered'
      }),
    )
    // Code that is warm sends more within one millisecond, and so has more held back.
    for (const _ of range(5)) {
      notes.length = 0
      expect(await bus.request(e.a, { count, method, latch: newLatch() })).toBe('answered')
      expect(heardBefore).toEqual(range(count))
    }
  })
})

test('flush() sends the items that a generator has yielded', async () => {
  const [bus, latch, read] = [newBus(), newLatch(), []]
  await start(bus, ({ on, registry, e, meet }) =>
    on(e.a, function* (latch) {
      for (let n = 0; n < 300; n++) yield n
      registry.flush()
      meet(latch)
    }),
  )
  for await (const item of bus.requestStream(e.a, latch)) if (read.push(item) === 300) open(latch)
  expect(read).toEqual(range(300))
})

test('flush() works in setup', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  bus.on(e.b, (latch) => void open(latch))
  const script = ({ registry, e, note, meet, data: latch }) => {
    for (let n = 0; n < 300; n++) note(n)
    registry.emit(e.b, latch)
    registry.flush()
    meet(latch)
  }
  await start(bus, script, { data: newLatch() })
  expect(notes).toEqual(range(300))
})

test('flush() needs no this, and does nothing before serve() or after the end', async () => {
  const [bus, registry, teardown] = [newBus(), createRegistry(), vi.fn()]
  const [notes, { flush }, { port1, port2 }] = [notesOf(bus), registry, new MessageChannel()]
  registry.emit(e.note, 'early')
  flush()
  registry.serve({ port: port2, teardown })
  await bus.attach(port1).ready
  await bus.close()
  flush()
  expect([notes, teardown.mock.calls.length]).toEqual([['early'], 1])
})
