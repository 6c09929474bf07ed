// Runs the source with pieces of a few bytes, so that a cut falls in every place that it can.
import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { codec, createBus, eventType, defineEvents } from '../../src/index.ts'
import { hostInThread } from '../../src/testing/index.ts'
import { PieceReader } from '../../src/wire/piece-reader.ts'
import { createRegistry } from '../../worker/index.ts'
import { graph, spell, tree } from '../support/values.ts'

const size = vi.hoisted(() => ({ PIECE_BYTES: 1 }))
vi.mock('../../src/wire/piece-size.ts', () => size)

class Box {
  constructor(inner) {
    this.inner = inner
  }
}

/** Its `decode` spells out what it is given, which shows whether that was whole by then. */
class Sealed {
  constructor(inner, seen) {
    Object.assign(this, { inner, seen })
  }
}

const codecs = [
  codec(Box, { name: 'Box' }),
  codec(Sealed, {
    name: 'Sealed',
    encode: (it) => it.inner,
    decode: (inner) => new Sealed(inner, spell(inner)),
  }),
]
const { get } = defineEvents('pieces', { get: eventType() })
const bytes = fc.constantFrom(1, 2, 5, 16, 70, 400)
let bus

afterEach(() => bus.close())

/** Gives a function that has a registry reply with a value, in pieces of so many bytes. */
async function connect() {
  const registry = createRegistry({ codecs })
  let reply
  registry.on(get, () => reply)
  bus = createBus({ codecs })
  await hostInThread(bus, registry).ready
  return (value, pieceBytes) => {
    size.PIECE_BYTES = pieceBytes
    // A bigint keeps any value from being sent as a small one.
    reply = [value, 0n]
    return bus.request(get).then(([back]) => back)
  }
}

const holds = (...parts) =>
  fc.assert(fc.asyncProperty(...parts), { seed: 20_261_224, numRuns: 400 })

test('whatever structuredClone accepts arrives as structuredClone gives it', async () => {
  const cross = await connect()
  const added = vi.spyOn(PieceReader.prototype, 'add')
  await holds(fc.oneof(graph, tree), bytes, async (value, pieceBytes) => {
    expect(spell(await cross(value, pieceBytes))).toEqual(spell(structuredClone(value)))
  })
  expect(added.mock.calls.length, 'pieces read').toBeGreaterThan(4000)
})

test('instances arrive, with what they share, and decode gets its data whole', async () => {
  const cross = await connect()
  await holds(graph, tree, bytes, async (shared, own, pieceBytes) => {
    const box = new Box(shared)
    box.self = box
    const [first, second] = [new Sealed([own, shared]), new Sealed(new Sealed(own))]
    const back = await cross({ first, box, second, again: first }, pieceBytes)
    expect([back.box instanceof Box, back.box.self === back.box]).toEqual([true, true])
    expect([back.again === back.first, back.box.inner === back.first.inner[1]]).toEqual([
      true,
      true,
    ])
    expect(back.first.seen).toEqual(spell(structuredClone([own, shared])))
    expect(back.second.inner.seen).toEqual(spell(structuredClone(own)))
  })
})

test.each([1, 3, 50, 700])('rare kinds lie across pieces of %i bytes', async (pieceBytes) => {
  const cross = await connect()
  const shared = { id: 1 }
  const keys = [...Array.from({ length: 200 }, (_, n) => `k${n}`), '__proto__', '']
  const dictionary = Object.fromEntries(keys.map((key) => [key, [key, shared]]))
  const fractions = Array.from({ length: 2100 }, (_, n) => n + 0.5)
  const error = new RangeError('outer', { cause: { dictionary, shared } })
  const value = { error, fractions, again: [fractions, error], large: new Uint8Array(70_000) }
  expect(spell(await cross(value, pieceBytes))).toEqual(spell(structuredClone(value)))
  const box = await cross(
    Object.assign(new Box(1), { ...dictionary, ['__proto__']: Box.prototype }),
    pieceBytes,
  )
  expect([box instanceof Box, box.k199]).toEqual([true, ['k199', shared]])
})

test('1,000 levels arrive', async () => {
  const cross = await connect()
  let value = 'core'
  for (let level = 1; level < 1000; level++) value = level % 2 ? { value } : [value]
  expect(JSON.stringify(await cross(value, 1))).toBe(JSON.stringify(value))
})
