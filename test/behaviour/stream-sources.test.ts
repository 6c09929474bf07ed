// A stream reads and ends its source as `for await` does, and is left as a generator is.
import { beforeEach, describe, expect, test } from 'vitest'
import { e, fate, newBus, notesOf, places, start, until } from '../support/harness.ts'
import { isNode } from '../support/workers.ts'

/** A stream's items, and then its error's code or message. */
async function readAll(stream) {
  const read = []
  try {
    for await (const item of stream) read.push(item)
  } catch (error) {
    read.push(`threw ${error.code ?? error.message}`)
  }
  return read
}

describe.each(places.slice(0, 2))('a source on %s', (_place, installAt) => {
  let bus, notes
  const install = (script, data) => installAt(bus, script, data)
  beforeEach(() => {
    bus = newBus()
    notes = notesOf(bus)
  })

  describe.runIf(isNode)('that is a Node stream', () => {
    test('is destroyed while it waits for a chunk, and makes room for the next', async () => {
      await install(({ on, e, note }) => {
        const { PassThrough } = process.getBuiltinModule('stream')
        const open = (name) => {
          const stream = new PassThrough({ objectMode: true }).on('close', () => note(name))
          stream.write(name)
          return stream
        }
        on(e.a, open, { concurrency: 1 })
      })
      for (const name of ['first', 'second']) {
        const stream = bus.requestStream(e.a, name)
        expect((await stream.next()).value).toBe(name)
        await stream.return()
        await until(() => notes.includes(name))
      }
    })

    test('is destroyed if its reader left before the handler gave it', async () => {
      await install(({ on, e, note, aborted }) =>
        on(e.a, async (_, { signal }) => {
          const { PassThrough } = process.getBuiltinModule('stream')
          note('began')
          await aborted(signal)
          return new PassThrough().on('close', () => note('closed'))
        }),
      )
      const stream = bus.requestStream(e.a)
      await until(() => notes.length)
      await stream.return()
      await until(() => notes.length > 1)
      expect(notes).toEqual(['began', 'closed'])
    })
  })

  test.each([
    ['rejects', 'threw real'],
    ['throws', 'threw real'],
    ['givesNothing', expect.stringMatching(/an iterator's result must be an object/)],
    ['promisesNothing', expect.stringMatching(/an iterator's result must be an object/)],
  ])('whose next() %s fails with that, and is not returned', async (way, end) => {
    await install(({ on, e, note }) => {
      const ways = {
        rejects: () => Promise.reject(new Error('real')),
        throws() {
          throw new Error('real')
        },
        givesNothing() {},
        async promisesNothing() {},
      }
      const close = () => (note('returned'), Promise.reject(new Error('from return')))
      on(e.a, (name) => ({ [Symbol.asyncIterator]: () => ({ next: ways[name], return: close }) }))
    })
    expect(await readAll(bus.requestStream(e.a, way))).toEqual([end])
    await bus.drain()
    expect(notes).toEqual([])
  })

  test('that holds promises gives their values, in its own order', async () => {
    await install(({ on, e }) =>
      on(e.a, () => {
        const second = Promise.resolve(2)
        return [second.then(() => 1), second, 3]
      }),
    )
    expect(await readAll(bus.requestStream(e.a))).toEqual([1, 2, 3])
  })

  test.each(['rejects', 'never settles'])('is ended if a promise in it %s', async (way) => {
    await install(({ on, e, note, never }) =>
      on(e.a, function* (rejects) {
        try {
          yield 1
          note('waiting')
          yield rejects ? Promise.reject(new Error('real')) : never()
        } finally {
          note('ended')
        }
      }),
    )
    const stream = bus.requestStream(e.a, way === 'rejects')
    if (way === 'rejects') expect(await readAll(stream)).toEqual([1, 'threw real'])
    else await until(() => notes.length).then(() => stream.return())
    await until(() => notes.length > 1)
    expect(notes).toEqual(['waiting', 'ended'])
  })

  test.each(['close', 'error', 'leave'])('that is a web stream is unlocked by %s', async (way) => {
    await install(({ on, e }) => {
      let source
      on(e.a, (end) => {
        const pull = (it) => it[end]?.(new Error('real'))
        return (source = new ReadableStream({ start: (it) => it.enqueue(1), pull }))
      })
      on(e.b, () => source.locked)
    })
    const stream = bus.requestStream(e.a, way)
    expect((await stream.next()).value).toBe(1)
    if (way === 'leave') await stream.return()
    expect(await readAll(stream)).toEqual(way === 'error' ? ['threw real'] : [])
    await until(async () => !(await bus.request(e.b)))
  })
})

test('an item that cannot be copied ends its source, whose own error does not hide that', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  await start(bus, ({ on, e, note }) => {
    const next = () => ({ value: () => {} })
    const close = () => (note('returned'), Promise.reject(new Error('from return')))
    on(e.a, () => ({ [Symbol.asyncIterator]: () => ({ next, return: close }) }))
  })
  expect(await readAll(bus.requestStream(e.a))).toEqual(['threw CLONE_FAILED'])
  await bus.drain()
  expect(notes).toEqual(['returned'])
})

describe.each(['requestStream', 'stream'])('the iterator of %s', (method) => {
  const done = (value) => ({ done: true, value })
  function open() {
    const bus = newBus()
    bus.on(e.a, () => [1, 2])
    const iterator = bus[method](e.a)
    bus.emit(e.a)
    return iterator
  }

  test('gives back what return() is given', async () => {
    const iterator = open()
    expect(await iterator.return(42)).toEqual(done(42))
    expect(await iterator.return(Promise.resolve(43))).toEqual(done(43))
    expect(await iterator.next()).toEqual(done())
  })

  test('ends with what throw() is given', async () => {
    const iterator = open()
    expect(await fate(iterator.throw('enough'))).toBe('enough')
    expect(await iterator.next()).toEqual(done())
  })
})
