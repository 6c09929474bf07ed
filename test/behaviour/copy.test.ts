// Holds the library's own copy against the platform's `structuredClone`.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { e, newBus, start } from '../support/harness.ts'
import { graph, spell, SPLIT_BY_WEBKIT, tree } from '../support/values.ts'

test('whatever structuredClone accepts arrives as structuredClone gives it', async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, (payload) => payload))
  const roundTrips = async (values) => {
    const replies = await Promise.all(values.map((value) => bus.request(e.a, value)))
    expect(replies.map((it) => spell(it))).toEqual(values.map((it) => spell(structuredClone(it))))
  }
  const batch = fc.array(fc.oneof(graph, tree), { minLength: 1, maxLength: 8 })
  await fc.assert(fc.asyncProperty(batch, roundTrips), { seed: 20_261_220, numRuns: 300 })
})

test.each(SPLIT_BY_WEBKIT)('one $name in two places arrives as one object', async (Class) => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, (payload) => payload))
  const value = new Class(1)
  const [first, second] = await bus.request(e.a, [value, value])
  expect(first).toBeInstanceOf(Class)
  expect(second).toBe(first)
})

test("an error's cause stays the same object as elsewhere in the payload", async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, ([error, cause]) => error.cause === cause))
  const cause = { shared: true }
  expect(await bus.request(e.a, [new Error('outer', { cause }), cause])).toBe(true)
})
