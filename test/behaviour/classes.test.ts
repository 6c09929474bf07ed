import Decimal from 'decimal.js'
import { DateTime } from 'luxon'
import { codec, createBus } from 'threadbus'
import { createRegistry } from 'threadbus/worker'
import { Box3, Matrix4, Vector3 } from 'three'
import { describe, expect, test } from 'vitest'
import { codecs, Money, Sealed, Tip } from '../fixtures/classes.js'
import { e, newBus, notesOf, range, rejection, start, warmUp } from '../support/harness.ts'
import { isNode, Worker } from '../support/workers.ts'

const factory = () =>
  new Worker(new URL('../fixtures/classes.worker.js', import.meta.url), { type: 'module' })
const echo = ({ on, e }) => on(e.a, (payload) => payload)

async function busWith(script = echo, options = {}, listed = codecs) {
  const bus = newBus({ codecs: listed })
  await start(bus, script, { factory, ...options })
  return bus
}

describe('an instance of a listed class', () => {
  test('of three.js, Luxon, decimal.js or the platform has its methods on both sides', async () => {
    const bus = await busWith(({ on, e }) =>
      on(e.a, ({ box, matrix, price, when, url, headers }) => ({
        corner: box.applyMatrix4(matrix).max,
        total: price.plus('0.2'),
        later: when.plus({ days: 1 }),
        url: (url.searchParams.set('by', headers.get('x-by')), url),
      })),
    )
    const { corner, total, later, url } = await bus.request(e.a, {
      box: new Box3(new Vector3(), new Vector3(0, 1.5, 2)),
      matrix: new Matrix4().makeScale(2, 2, 2),
      price: new Decimal('0.1'),
      when: DateTime.fromISO('2024-03-30T12:00', { zone: 'Europe/Amsterdam' }),
      url: new URL('https://example.com/a'),
      headers: new Headers({ 'X-By': 'me' }),
    })
    expect([corner.length(), total.toFixed(), later.toISO(), url.search]).toEqual([
      5,
      '0.3',
      '2024-03-31T12:00:00.000+02:00',
      '?by=me',
    ])
  })

  test.runIf(isNode)('may be a Buffer, of which only its own bytes cross', async () => {
    const bus = await busWith(({ on, e }) => on(e.a, (it) => [it.toString('hex'), it]))
    const [hex, back] = await bus.request(e.a, Buffer.alloc(2 ** 21, 'ab').subarray(1, 3))
    expect([hex, back.toString(), back.buffer.byteLength]).toEqual(['6261', 'ba', 2])
  })

  test('arrives in init, progress, errors, emits and from worker to worker', async () => {
    const script = ({ on, e, data, note, Money }) => {
      on(e.a, (it, { progress }) => {
        progress([data])
        throw Object.assign(new Error('short'), { by: { amount: new Money(it.euros) } })
      })
      on(e.c, (it) => void (it && it.cents % 500 === 0 && note(it.euros)))
      on(e.b, (it) => new Money(it.euros * 2))
    }
    const bus = await busWith(script, { data: new Money(100) })
    const [notes, seen] = [notesOf(bus), []]
    const onProgress = ([it]) => seen.push(it.euros)
    const error = await rejection(bus.request(e.a, new Money(30_000), { onProgress }))
    expect([seen, error.by.amount.euros]).toEqual([[1], 3])

    await warmUp(bus, e.c)
    for (const cents of range(1001)) bus.emit(e.c, new Money(cents))
    await bus.drain()
    expect(notes).toEqual([0, 5, 10])

    const asks = ({ on, e, registry, Money }) =>
      on(e.note, async () => (await registry.request(e.b, new Money(10_000))).euros)
    await start(bus, asks, { factory, name: 'other' })
    expect((await bus.dispatch(e.note)).values).toEqual([undefined, 2])
  })

  test('arrives as a streamed item', async () => {
    const bus = await busWith(({ on, e, Money }) =>
      on(e.a, (count) => Array.from({ length: count }, (_, n) => new Money(n * 100))),
    )
    const euros = []
    for await (const money of bus.requestStream(e.a, 300)) euros.push(money.euros)
    expect(euros).toEqual(range(300))
  })

  test('takes the nearest listed class, and an unlisted one stays plain', async () => {
    class Bribe extends Tip {}
    class Other {
      x = 1
    }
    const back = await (await busWith()).request(e.a, [new Money(1), new Bribe(2), new Other()])
    expect(back.map((it) => it.constructor)).toEqual([Money, Tip, Object])
  })

  test('met twice arrives as one, in cycles too', async () => {
    const money = new Money(1)
    const shared = {}
    const sealed = new Sealed([shared, new Sealed(shared)])
    money.note = new Map([[money, new Set([money])]])
    const back = await (await busWith()).request(e.a, [shared, money, sealed, money, sealed])
    expect(back[3]).toBe(back[1])
    expect(back[4]).toBe(back[2])
    expect(back[1].note.get(back[1]).has(back[1])).toBe(true)
    expect(back[2].value[0]).toBe(back[0])
    expect(back[2].value[1].value).toBe(back[0])
  })

  test('keeps own fields that its prototype would intercept', async () => {
    const fields = Object.getOwnPropertyDescriptors(JSON.parse('{"euros":7,"__proto__":8}'))
    const back = await (await busWith()).request(e.a, Object.defineProperties(new Money(1), fields))
    expect([back.euros, back.__proto__, back instanceof Money]).toEqual([7, 8, true])
  })

  test.each([Money, Sealed])('nests 1,000 deep, as a $name', async (Class) => {
    const deep = range(1000).reduce((inner) => new Class(inner), 'core')
    let back = await (await busWith()).request(e.a, deep)
    for (const _ of range(1000)) back = back.cents ?? back.value
    expect(back).toBe('core')
  })
})

describe('CLONE_FAILED names the codec, and costs that value alone,', () => {
  class Stranger {
    list = [{ id: 1 }, new Uint8Array(2)]
  }
  const circle = []
  circle.push(new Sealed({ circle }))
  const ownCircle = new Sealed([])
  ownCircle.value.push(ownCircle)
  const listed = [
    ...codecs.filter(({ name }) => name !== 'Tip'),
    codec(Stranger, { name: 'Stranger' }),
    codec(Tip, { name: 'Tip', encode: () => 1, decode: () => new Tip() }),
  ]

  test.each([
    ['encode throws', new Sealed('no way out'), /codec "Sealed" threw RangeError: no way out/],
    ['decode throws', new Sealed('no way in'), /codec "Sealed" threw RangeError: no way in/],
    ['the receiver lacks it', new Stranger(), /lists no codec "Stranger"/],
    ['the two sides differ', new Tip(1), /codec "Tip" has encode on one side only/],
    ['a cycle runs through encode', circle, /cycle runs through the codec "Sealed"/],
    ['an encoded value holds itself', ownCircle, /cycle runs through the codec "Sealed"/],
  ])('when %s', async (_, value, message) => {
    const bus = await busWith(echo, {}, listed)
    const sent = [new Money(100), { value, more: 'text' }, new Money(300)]
    const [before, bad, after] = sent.map((it) => bus.request(e.a, it))
    const error = await rejection(bad)
    expect(error).toMatchObject({ code: 'CLONE_FAILED', message: expect.stringMatching(message) })
    expect([(await before).euros, (await after).euros]).toEqual([1, 3])
  })

  test('when the page lacks the codec of a reply', async () => {
    const bus = await busWith(({ on, e, Money }) => on(e.a, (n) => n || new Money(1)), {}, [])
    const [bad, good] = [bus.request(e.a, 0), bus.request(e.a, 1)]
    expect((await rejection(bad)).message).toMatch(/^reply of "t.a".*no codec "Money"/)
    expect(await good).toBe(1)
  })

  test("when it lacks that of an error's field, and says what the error was", async () => {
    const script = ({ on, e, Money }) =>
      on(e.a, () => Promise.reject(Object.assign(new RangeError('short'), { by: new Money(1) })))
    const error = await rejection((await busWith(script, {}, [])).request(e.a))
    expect(error.message).toMatch(/no codec "Money".*The error was RangeError: short/)
  })
})

test.each([
  [() => createBus({ codecs: [codecs[0], codec(Tip, { name: 'Money' })] }), /name.*"Money"/],
  [() => createRegistry({ codecs: [Money] }), /each of the codecs must be made by codec\(/],
  [() => createBus({ codecs: codecs[0] }), /codecs must be a list/],
  [() => codec(() => {}, { name: 'a' }), /class must be a class/],
  [() => codec(Money), /options must be an object/],
  [() => codec(Money, { name: '' }), /name must be a string/],
  [() => codec(Money, { name: 'a', encode: String }), /decode of the codec "a"/],
  [() => codec(class extends Map {}, { name: 'a' }), /encode of the codec "a".*rests on Map/],
  [() => codec(URL, { name: 'a' }), /rests on URL/],
])('misuse %# is a TypeError', (misuse, message) => {
  expect(misuse).toThrow(TypeError)
  expect(misuse).toThrow(message)
})
