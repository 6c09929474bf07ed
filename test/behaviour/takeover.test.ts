// What the library has taken over, it delivers or ends.
import { defineEvents, eventType } from 'threadbus'
import { describe, expect, test } from 'vitest'
import { kitFor } from '../fixtures/kit.js'
import { e, fate, newBus, newLatch, notesOf, open, rejection } from '../support/harness.ts'
import { spawn, start, until } from '../support/harness.ts'

describe('a buffer that has been moved already is CLONE_FAILED', () => {
  test.each([
    ['in the payload', (buffer) => ({ buffer })],
    ['behind a view', (_, view) => view],
    ['in the list alone', () => 1],
  ])('%s', async (_, payloadOf) => {
    const bus = newBus()
    await start(bus, ({ on, e }) => on(e.a, () => 'ran'))
    const [view, other] = [new Uint8Array(8), new ArrayBuffer(8)]
    const { buffer } = view
    const send = (transfer) => fate(bus.request(e.a, payloadOf(buffer, view), { transfer }))
    expect([await send([buffer]), await send([other, buffer])]).toEqual(['ran', 'CLONE_FAILED'])
    expect(other.byteLength).toBe(8)
  })

  test('in a reply', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, transfer }) => {
      const buffer = new ArrayBuffer(8)
      on(e.a, () => transfer({ buffer }, [buffer]))
    })
    expect((await bus.request(e.a)).buffer.byteLength).toBe(8)
    expect(await fate(bus.request(e.a))).toBe('CLONE_FAILED')
  })
})

function canMoveStreams() {
  try {
    const stream = new ReadableStream()
    return !!structuredClone(stream, { transfer: [stream] }).cancel()
  } catch {
    return false
  }
}

/** Each gives a stream that calls `onEnd` when it is cancelled or aborted. */
const STREAMS = {
  readable: (onEnd) => new ReadableStream({ cancel: onEnd }),
  writable: (onEnd) => new WritableStream({ abort: onEnd }),
}

describe.runIf(canMoveStreams()).each(Object.keys(STREAMS))('a moved %s stream ends', (kind) => {
  function watched() {
    let isEnded = false
    const stream = STREAMS[kind](() => void (isEnded = true))
    return { stream, transfer: [stream], ended: () => until(() => isEnded && !stream.locked) }
  }

  test('when its call times out behind a busy thread', async () => {
    const [bus, latch] = [newBus(), newLatch()]
    await start(bus, ({ on, e, meet }) => [on(e.a, () => {}), on(e.b, (it) => meet(it, 2))])
    const busy = bus.request(e.b, latch)
    const { stream, transfer, ended } = watched()
    expect(await fate(bus.request(e.a, stream, { transfer, timeout: 20 }))).toBe('TIMEOUT')
    await open(latch)
    await Promise.all([busy, ended()])
  })

  test('when its host is terminated before it starts', async () => {
    const bus = newBus()
    const host = spawn(bus, ({ on, e }) => on(e.a, () => {}))
    const { stream, transfer, ended } = watched()
    const reply = fate(bus.request(e.a, { stream }, { transfer }))
    host.terminate()
    expect(await reply).toBe('CLOSED')
    await ended()
  })

  test("when the receiver's schema refuses its payload", async () => {
    const bus = newBus()
    await start(bus, ({ on, defineEvents, eventType }) => {
      const validate = () => ({ issues: [{ message: 'no' }] })
      const schema = { '~standard': { version: 1, vendor: 'test', validate } }
      on(defineEvents('strict', { put: eventType({ schema }) }).put, () => {})
    })
    const { put } = defineEvents('strict', { put: eventType() })
    const { stream, transfer, ended } = watched()
    expect(await fate(bus.request(put, stream, { transfer }))).toBe('INVALID_PAYLOAD')
    await ended()
  })

  test('when it is listed beside a payload that cannot hold it', async () => {
    const bus = newBus()
    await start(bus, ({ on, e }) => on(e.a, (n) => n))
    const { transfer, ended } = watched()
    expect(await bus.request(e.a, 1, { transfer })).toBe(1)
    await ended()
  })

  test.each(['a late reply', 'an event with no handler'])('when it is in %s', async (way) => {
    const [bus, controller] = [newBus(), new AbortController()]
    const notes = notesOf(bus)
    const script = ({ registry, on, e, note, transfer, aborted, data: kind }) =>
      on(e.a, async (way, { signal }) => {
        const end = () => note('ended')
        const stream =
          kind === 'readable'
            ? new ReadableStream({ cancel: end })
            : new WritableStream({ abort: end })
        note('begun')
        await aborted(signal)
        if (way === 'a late reply') return transfer({ stream }, [stream])
        return registry.emit(e.c, { stream }, { transfer: [stream] })
      })
    await start(bus, script, { data: kind })
    const reply = rejection(bus.request(e.a, way, { signal: controller.signal }))
    await until(() => notes.length)
    controller.abort('enough')
    expect(await reply).toBe('enough')
    await until(() => notes.includes('ended'))
  })
})

describe.runIf(canMoveStreams())(
  'the moved replies of a broadcast that nobody gets are ended',
  () => {
    const script = ({ on, e, note, transfer }) =>
      on(e.a, () => {
        const thread = Math.random()
        const stream = new ReadableStream({
          start: (controller) => controller.enqueue(thread),
          cancel: () => note(thread),
        })
        return transfer(stream, [stream])
      })
    const ask = ({ registry, on, e }) =>
      on(e.b, async () => {
        const stream = await registry.request(e.a, 0, { broadcast: true })
        return (await stream.getReader().read()).value
      })

    test.each([
      ['the page', async (bus) => ask(kitFor(bus))],
      ['a worker', (bus) => start(bus, ask, { name: 'asker' })],
    ])('when %s asks', async (_, install) => {
      const bus = newBus()
      const ended = notesOf(bus)
      await Promise.all([start(bus, script, { size: 3 }), install(bus)])
      const used = await bus.request(e.b)
      await until(() => ended.length === 2)
      expect(new Set([used, ...ended]).size).toBe(3)
    })
  },
)
