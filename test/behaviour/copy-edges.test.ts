import { transferHandlers } from 'comlink'
import { observable } from 'mobx'
import { defineEvents, eventType } from 'threadbus'
import * as v from 'valibot'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { foreign, Tagged } from '../support/foreign.ts'
import { e, fate, newBus, range, rejection, start, warmUp } from '../support/harness.ts'
import { isNode } from '../support/workers.ts'

const nest = (levels, wrap = (inner) => ({ inner })) => range(levels).reduce(wrap, 'core')

async function echoBus() {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, (payload) => payload))
  return bus
}

const echoed = async (value) => (await echoBus()).request(e.a, value)

describe('a value that cannot cross fails alone', () => {
  const detached = new DataView(new ArrayBuffer(8))
  structuredClone(detached.buffer, { transfer: [detached.buffer] })
  const shrunk = new DataView(new ArrayBuffer(8, { maxByteLength: 8 }), 4, 4)
  shrunk.buffer.resize(2)

  test.each([
    ['a tagged instance around 1,500 levels', new Tagged(nest(1500)), /^payload\.inner\.inner/],
    ['a foreign Map around them', new foreign.Map([[1, nest(1500)]]), /^payload\.get\(1\)\.inner/],
    ['an error around them', new Error('m', { cause: nest(1500) }), /^payload\.cause\.inner/],
    ['2,500 tagged instances', nest(2500, (it) => new Tagged(it)), /^payload\.inner/],
    ['a detached DataView', { detached }, /^payload\.detached$/],
    ['a DataView out of bounds', { shrunk }, /^payload\.shrunk$/],
    ['a generator', [(function* () {})()], /^payload\[0\]$/],
    ...(isNode ? [] : [['document.all', [document.all], /^payload\[0\]$/]]),
  ])('%s', async (_, value, path) => {
    const bus = await echoBus()
    await warmUp(bus, e.a, 0)
    const [bad, ...rest] = [value, 'second', 'third'].map((it) => bus.request(e.a, it))
    expect(await rejection(bad)).toMatchObject({
      code: 'CLONE_FAILED',
      path: expect.stringMatching(path),
    })
    expect(await Promise.all(rest)).toEqual(['second', 'third'])
  })

  test('a reply of 1,500 tagged instances', async () => {
    const bus = newBus()
    await start(bus, ({ on, e }) =>
      on(e.a, (count) => {
        const link = { [Symbol.toStringTag]: 'Link' }
        let list = 'end'
        while (count--) list = { __proto__: link, next: list }
        return list
      }),
    )
    const fates = await Promise.all([1500, 1].map((count) => fate(bus.request(e.a, count))))
    expect(fates).toEqual(['CLONE_FAILED', { next: 'end' }])
  })

  test('a promise behind many views, without a clone for each', async () => {
    const bus = await echoBus()
    vi.spyOn(console, 'warn').mockImplementation(() => {})
    const clone = vi.spyOn(globalThis, 'structuredClone')
    for (const options of [undefined, { maxByteLength: 2 ** 23 }]) {
      const all = new Uint8Array(new ArrayBuffer(2 ** 23, options))
      const rows = range(1000).map((n) => all.subarray(n * 8192, (n + 1) * 8192))
      const error = await rejection(bus.request(e.a, { rows, later: Promise.resolve() }))
      expect(error.path).toBe('payload.later')
    }
    expect(clone.mock.calls.length).toBeLessThan(10)
  })
})

describe('arrives', () => {
  test('a Map subclass by its entries, whatever it iterates', async () => {
    class Users extends Map {
      [Symbol.iterator]() {
        return this.values()
      }
      forEach() {}
    }
    expect([...(await echoed(new Users([['k1', 'alice']])))]).toEqual([['k1', 'alice']])
  })

  test('a cycle through a tagged instance, a foreign Map or an error', async () => {
    const parent = {}
    parent.child = new Tagged(parent)
    parent.map = new foreign.Map([[1, parent]])
    parent.error = new Error('m', { cause: parent })
    const back = await echoed(parent)
    for (const it of [back.child.inner, back.map.get(1), back.error.cause]) expect(it).toBe(back)
  })

  test.each([
    ['maps', (it) => new Map([[0, it]]), (it) => it.get(0)],
    ['sets', (it) => new Set([it]), (it) => [...it][0]],
    ['objects', (it) => ({ it }), ({ it }) => it],
    ['tagged instances', (it) => new Tagged(it), (it) => it.inner],
    ['arrays with holes', (it) => Object.assign([], { 1: it }), (it) => it[1]],
  ])('1,000 levels of %s', async (_, wrap, unwrap) => {
    expect(range(1000).reduce(unwrap, await echoed(nest(1000, wrap)))).toBe('core')
  })

  test("MobX's observables, as plain data", async () => {
    const plain = { byId: new Map([['k', { n: 1 }]]), tags: new Set(['a']), list: [1, [2]] }
    expect(await echoed(observable(plain))).toEqual(plain)
  })

  test('a long array with one hole, and an almost empty one of the greatest length', async () => {
    const numbers = range(100_000)
    delete numbers[5]
    const [dense, sparse] = await echoed([numbers, Object.assign([], { [2 ** 32 - 2]: 'last' })])
    expect([5 in dense, dense.length, dense[99_999]]).toEqual([false, 100_000, 99_999])
    expect([sparse.length, Object.values(sparse)]).toEqual([2 ** 32 - 1, ['last']])
  })

  test('an array whose getter has run once', async () => {
    const get = vi.fn(() => 'got')
    const arrays = [0, 3].map((at) => Object.defineProperty([], at, { get, enumerable: true }))
    expect((await echoed(arrays)).flat()).toEqual(['got', 'got'])
    expect(get).toHaveBeenCalledTimes(2)
  })

  test('a view that follows the length of its buffer', async () => {
    const view = await echoed(new Uint8Array(new ArrayBuffer(2, { maxByteLength: 8 })))
    view.buffer.resize(6)
    expect(view.length).toBe(6)
  })

  test('views on one large buffer, still sharing it, and as they were at the call', async () => {
    const bus = await echoBus()
    const bytes = new Uint8Array(100_000).fill(1)
    const reply = bus.request(e.a, [bytes, new Uint16Array(bytes.buffer, 6, 2)])
    bytes.fill(2)
    const [all, part] = await reply
    expect(part.buffer).toBe(all.buffer)
    expect([part.byteOffset, ...part, bytes.length]).toEqual([6, 257, 257, 100_000])
  })

  test('a dictionary, with awkward keys late in it', async () => {
    const keys = [...range(300).map((n) => `k${n}`), '__proto__', '', 'toString', '\ud800']
    const dictionary = Object.fromEntries(keys.map((key) => [key, { key }]))
    expect(Object.entries(await echoed(dictionary))).toEqual(Object.entries(dictionary))
  })

  test('strings of every length, whichever texts they are joined into', async () => {
    const strings = range(900).map((n) => 'aé\ud83d'[n % 3].repeat((n * n) % (n % 7 ? 130 : 5000)))
    const bus = await echoBus()
    await warmUp(bus, e.a, 0)
    const sent = [strings, ...strings, strings]
    expect(await Promise.all(sent.map((it) => bus.request(e.a, it)))).toEqual(sent)
  })

  test('a date as init, whatever handlers the app gave Comlink', async () => {
    const canHandle = (it) => it instanceof Date || it?.data instanceof Date
    transferHandlers.set('date', { canHandle, serialize: () => [0, []], deserialize: () => 0 })
    onTestFinished(() => transferHandlers.delete('date'))
    const bus = newBus()
    await start(bus, ({ on, e, data }) => on(e.a, () => data), { data: new Date(5) })
    expect(await bus.request(e.a)).toEqual(new Date(5))
  })
})

test('a thrown error is whole if it is foreign, lies in a field, or ends a long chain', async () => {
  const bus = newBus()
  const inner = Object.assign(new RangeError('inner'), { code: 'E_INNER' })
  const cause = nest(1500, (it) => new Error('link', { cause: it }))
  const fields = { name: 'Odd', code: 'E_FAR', details: { all: new Set([inner]) }, inner, cause }
  bus.on(e.b, () => Promise.reject(Object.assign(new foreign.TypeError('far'), fields)))
  await start(bus, ({ on, e, registry }) => on(e.a, () => registry.request(e.b)))
  const error = await rejection(bus.request(e.a))
  expect(error).toBeInstanceOf(TypeError)
  expect([error.name, error.code, error.inner.code]).toEqual(['Odd', 'E_FAR', 'E_INNER'])
  expect(error.details.all.has(error.inner)).toBe(true)
  expect(range(1500).reduce((it) => it.cause, error.cause)).toBe('core')
})

test.runIf(isNode)('the warning for a small Buffer gives advice that works', async () => {
  const warned = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, (it) => it.buffer.byteLength))
  const small = Buffer.alloc(2 ** 21).subarray(0, 16)
  expect(await bus.request(e.a, small)).toBe(2 ** 21)
  expect(warned.mock.calls[0][0]).toContain('Buffer.from(view)')
  expect(await bus.request(e.a, Buffer.from(small))).toBeLessThanOrEqual(Buffer.poolSize)
})

test('a schema issue under a key with no prototype is INVALID_PAYLOAD', async () => {
  const { put } = defineEvents('edges', { put: eventType({ schema: v.map(v.any(), v.number()) }) })
  const bus = newBus()
  bus.on(put, () => {})
  const sent = (async () => bus.request(put, new Map([[Object.create(null), 'text']])))()
  expect(await fate(sent)).toBe('INVALID_PAYLOAD')
})

describe('values of over a mebibyte', () => {
  const large = () => {
    const shared = { when: new Date(5), pattern: /a+/g }
    const rows = range(150_000).map((n) => [n + 0.5, `row ${n}`])
    return { first: shared, rows, bytes: new Uint8Array(70_000).fill(7), last: shared }
  }
  const isWhole = ({ first, rows, bytes, last }) =>
    first === last &&
    +last.when === 5 &&
    last.pattern.source === 'a+' &&
    bytes.at(-1) === 7 &&
    rows.length === 150_000 &&
    rows.every(([number, text], n) => number === n + 0.5 && text === `row ${n}`)

  test('go there and back among small ones', async () => {
    const bus = await echoBus()
    const sent = ['before', large(), { between: 1 }, large(), 'after']
    const back = await Promise.all(sent.map((it) => bus.request(e.a, it)))
    expect(back.map((it) => (it.rows ? isWhole(it) : it))).toEqual([
      'before',
      true,
      { between: 1 },
      true,
      'after',
    ])
  })

  test('reach each thread of a pool, as a payload and as init', async () => {
    const bus = newBus()
    const script = ({ on, e, data }) => on(e.a, (payload) => [payload, data])
    await start(bus, script, { size: 2, data: large() })
    const { values } = await bus.dispatchParallel(e.a, large(), { broadcast: true })
    expect(values.flat().map(isWhole)).toEqual([true, true, true, true])
  })
})

test('a small typed array has a buffer of its own, shared only where it was', async () => {
  const [alone, first] = [Float32Array.of(1, 2, 3), BigInt64Array.of(4n, 5n)]
  const sent = [alone, first, new Uint8Array(first.buffer), first.buffer, new Int8Array(0), alone]
  const back = await echoed(sent)
  expect(back).toStrictEqual(sent)
  expect([back[0].buffer.byteLength, back[0] === back[5]]).toEqual([12, true])
  expect([back[1].buffer === back[3], back[2].buffer === back[3]]).toEqual([true, true])
})

test('a long array of numbers keeps its named properties, holes and other members', async () => {
  const numbers = () => range(5000).map((n) => n / 4)
  const shared = { id: 1 }
  const holey = numbers()
  delete holey[7]
  const sent = [
    numbers(),
    Object.assign(numbers(), { unit: 'cm' }),
    holey,
    [...numbers(), shared],
    shared,
  ]
  const back = await echoed(sent)
  expect(back).toStrictEqual(sent)
  expect([back[1].unit, 7 in back[2], back[3].at(-1) === back[4]]).toEqual(['cm', false, true])
})

test('a long array keeps its holes, whatever else it has', async () => {
  const withHoles = (array, ...holes) => {
    for (const at of holes) delete array[at]
    return array
  }
  const sent = [
    withHoles(range(5000), 1, 4999),
    withHoles(range(5000), 0),
    withHoles(Object.assign(range(5000), { 9: undefined }), 7),
    withHoles(Object.assign(range(5000), { unit: 'cm' }), 7),
    withHoles(range(5000).map(String), 7),
  ]
  const spelt = (arrays) => arrays.map((it) => [it.length, Object.entries(it)])
  expect(spelt(await echoed(sent))).toStrictEqual(spelt(sent))
})

test('an error has a message of its own only if it had one', async () => {
  const sent = [new Error(), new TypeError(), new Error(''), new Error('text')]
  const bus = await echoBus()
  const owns = (error) => Object.hasOwn(error, 'message')
  expect((await bus.request(e.a, sent)).map(owns)).toEqual([false, false, true, true])
  await start(bus, ({ on, e }) => on(e.b, () => Promise.reject(new Error())), { name: 'other' })
  expect(owns(await rejection(bus.request(e.b)))).toBe(false)
})

test('a short array with odd properties arrives as structuredClone gives it', async () => {
  const sent = ['01', '1.0', ''].map((key) => Object.assign(Array(2).fill(1, 0, 1), { [key]: 2 }))
  sent.push(Object.defineProperty([1, 2], 'slice', { value: () => [] }))
  const bus = await echoBus()
  for (const it of sent)
    expect(Object.entries(await bus.request(e.a, it))).toEqual(Object.entries(structuredClone(it)))
})

describe('of a thrown object that is no error, what can be copied arrives', () => {
  const thrownBy = async (script) => {
    const bus = newBus()
    await start(bus, script)
    return rejection(bus.request(e.a))
  }

  test('from a plain one', async () => {
    const thrown = await thrownBy(({ on, e }) =>
      on(e.a, () => {
        const cause = Object.assign(new RangeError('inner'), { errno: 28 })
        throw { code: 7, message: 'disk is full', retry() {}, later: Promise.resolve(), cause }
      }),
    )
    expect(Object.keys(thrown)).toEqual(['code', 'message', 'cause'])
    expect(thrown).toMatchObject({ code: 7, message: 'disk is full', cause: { errno: 28 } })
  })

  test('from one that is wrapped, a cause, or one of several', async () => {
    const thrown = await thrownBy(({ on, e }) =>
      on(e.a, () => {
        const disk = { code: 7, message: 'disk is full', retry() {} }
        const all = new AggregateError([disk, new RangeError('other')], 'failed', { cause: disk })
        throw { error: disk, all }
      }),
    )
    const disk = { code: 7, message: 'disk is full' }
    const { error, all } = thrown
    expect([error, all.cause, all.errors]).toEqual([disk, disk, [disk, new RangeError('other')]])
  })

  test('without walking a large one again for each of its members', async () => {
    const thrown = await thrownBy(({ on, e }) =>
      on(e.a, () => {
        let walks = 0
        const table = {
          get walks() {
            return ++walks
          },
          save() {},
        }
        table.rows = Array.from({ length: 1000 }, () => ({ table }))
        const error = new Error('failed', { cause: table })
        throw Object.defineProperty(error, 'walks', { get: () => walks })
      }),
    )
    expect(thrown.message).toBe('failed')
    expect(thrown.walks).toBeLessThan(100)
  })

  test('from an instance whose class has the message', async () => {
    const thrown = await thrownBy(({ on, e }) =>
      on(e.a, () => {
        const prototype = { message: 'inherited' }
        throw { __proto__: prototype, retry() {} }
      }),
    )
    expect([thrown.message, 'retry' in thrown]).toEqual(['inherited', false])
  })

  test('and one with nothing to copy is CLONE_FAILED', async () => {
    const thrown = await thrownBy(({ on, e }) => on(e.a, () => Promise.reject({ retry() {} })))
    expect(thrown).toMatchObject({ code: 'CLONE_FAILED', path: 'error.retry' })
  })
})
