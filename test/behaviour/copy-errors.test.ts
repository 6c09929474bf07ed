// Values and errors that once crossed wrongly at one size, or in one class.
import { hostInThread } from 'threadbus/testing'
import { codec, createRegistry } from 'threadbus/worker'
import { expect, test } from 'vitest'
import { e, newBus, range, rejection } from '../support/harness.ts'

function serving(handle, options) {
  const [bus, registry] = [newBus(options), createRegistry(options)]
  registry.on(e.a, handle)
  hostInThread(bus, registry)
  return bus
}

test.each([10, 20_000])(
  'decode sees the earlier fields of what holds it, among %i nodes',
  async (count) => {
    class Title {
      constructor(owner) {
        this.owner = owner
      }
    }
    class Doc {}
    const titles = new Set()
    const decode = ({ doc }) => (titles.add(`${doc.title} ${doc.meta.lang}`), new Title())
    const codecs = [
      codec(Doc, { name: 'Doc' }),
      codec(Title, { name: 'Title', encode: (it) => it.owner, decode }),
    ]
    const docOf = (doc) => {
      const owner = { doc }
      const nodes = range(count).map((id) => ({ id, text: 'word '.repeat(5) }))
      return Object.assign(doc, {
        title: 'T',
        meta: { lang: 'en' },
        owner,
        nodes,
        last: new Title(owner),
        end: 1,
      })
    }
    const bus = serving(() => [docOf({}), docOf(new Doc())], { codecs })
    const docs = await bus.request(e.a)
    const keys = ['title', 'meta', 'owner', 'nodes', 'last', 'end']
    expect([[...titles], ...docs.map(Object.keys)]).toEqual([['T en'], keys, keys])
  },
)

test.runIf(globalThis.SuppressedError)(
  'a SuppressedError keeps its class and its two errors',
  async () => {
    const bus = serving(() =>
      Promise.reject(new SuppressedError(new RangeError('a'), new TypeError('b'))),
    )
    const error = await rejection(bus.request(e.a))
    expect(error).toBeInstanceOf(SuppressedError)
    expect([error.error, error.suppressed]).toEqual([expect.any(RangeError), expect.any(TypeError)])
  },
)

test.runIf(globalThis.QuotaExceededError)(
  'a QuotaExceededError keeps its class and its figures',
  async () => {
    const bus = serving(() =>
      Promise.reject(new QuotaExceededError('full', { quota: 5, requested: 9 })),
    )
    const error = await rejection(bus.request(e.a))
    expect(error).toBeInstanceOf(QuotaExceededError)
    expect([error.name, error.message, error.quota, error.requested]).toEqual([
      'QuotaExceededError',
      'full',
      5,
      9,
    ])
  },
)

test.each([true, false])(
  'a detached buffer is a DataCloneError, with transfer %s',
  async (isListed) => {
    const bus = serving(() => {})
    const buffer = new ArrayBuffer(8)
    structuredClone(buffer, { transfer: [buffer] })
    const error = await rejection(
      bus.request(e.a, { buffer }, { transfer: isListed ? [buffer] : [] }),
    )
    expect([error.code, error.cause.name]).toEqual(['CLONE_FAILED', 'DataCloneError'])
  },
)
