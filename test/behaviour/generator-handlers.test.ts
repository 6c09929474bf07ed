// Only requestStream reads a generator. Any other send would run none of it, and must say so.
import { describe, expect, test } from 'vitest'
import { e, newBus, notesOf, places, range, rejection } from '../support/harness.ts'
import { start, takeReports } from '../support/harness.ts'

const script = ({ on, e, note, data: kind }) => {
  function* sync() {
    yield note('ran')
  }
  async function* async() {
    yield note('ran')
  }
  const kinds = { sync, async, returned: () => async(), promised: async () => sync() }
  on(e.a, kinds[kind], { name: 'lines' })
}

describe.each(places)('on %s', (place, install, thread) => {
  test.each(['sync', 'async', 'returned', 'promised'])(
    'an emit to a generator that is %s names requestStream in onError',
    async (kind) => {
      const bus = newBus()
      const notes = notesOf(bus)
      await install(bus, script, kind)
      // The later ones travel as a batch.
      for (const _ of range(50)) bus.emit(e.a)
      await bus.drain()
      const report = {
        error: { name: 'TypeError', message: expect.stringMatching(/"t\.a".*requestStream/) },
        tag: 't.a',
        handler: 'lines',
        thread: expect.stringMatching(thread),
      }
      const reports = takeReports()
      expect(reports).toHaveLength(50)
      for (const it of reports) expect(it).toMatchObject(report)
      expect([notes, bus.metrics().events['t.a'].failed]).toEqual([[], 50])

      await bus.requestStream(e.a).next()
      await bus.drain()
      expect(notes).toEqual(['ran'])
    },
  )

  test.skipIf(place === 'the page')('a request or a dispatch names it too', async () => {
    const bus = newBus()
    await install(bus, script, 'async')
    const errors = [await rejection(bus.request(e.a)), ...(await bus.dispatch(e.a)).errors]
    const error = { code: 'CLONE_FAILED', message: expect.stringContaining('requestStream') }
    expect(errors).toMatchObject([error, error])
  })

  test("so does a worker's emit", async () => {
    const bus = newBus()
    await install(bus, script, 'sync')
    await start(bus, ({ on, registry, e }) => on(e.b, () => registry.emit(e.a)), { name: 'x' })
    await bus.request(e.b)
    await bus.drain()
    expect(takeReports()).toMatchObject([
      { error: { message: expect.stringContaining('requestStream') } },
    ])
  })

  test('a handler that has done its work, and returns another iterable, is no mistake', async () => {
    const bus = newBus()
    await install(bus, ({ on, e }) => on(e.a, () => new Set([1]).values()))
    bus.emit(e.a)
    await bus.drain()
    expect(takeReports()).toEqual([])
  })
})
