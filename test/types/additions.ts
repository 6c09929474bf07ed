// Compiled, never run: streams, priorities and pools. Each `@ts-expect-error` must not compile.
import { createBus, defineEvents, eventType, handler, Priority, transfer } from 'threadbus'
import type { ItemOf, SpawnOptions } from 'threadbus'
import { createRegistry } from 'threadbus/worker'
import { expectTypeOf } from 'vitest'

const chat = defineEvents('chat', {
  answer: eventType<string, AsyncIterable<string>, number>(),
  rows: eventType<void, Iterable<number[]>>(),
  chunks: eventType<void, ReadableStream<Uint8Array>>(),
  frames: eventType<void, AsyncIterable<Uint8Array>>(),
  list: eventType<void, number[]>(),
  count: eventType<string, number>(),
  title: eventType<void, string>(),
  cleared: eventType(),
})
const bus = createBus()
expectTypeOf<ItemOf<typeof chat.rows>>().toEqualTypeOf<number[]>()

for (const target of [bus, bus.scope(), createRegistry()]) {
  target.on(chat.answer, async function* (prompt, { checkpoint }) {
    expectTypeOf(checkpoint()).toEqualTypeOf<Promise<void>>()
    yield prompt
  })
  target.on(chat.answer, function* (prompt) {
    yield* prompt.split(' ')
  })
  target.on(chat.answer, async () => new ReadableStream<string>())
  target.on(chat.rows, () => [[1]])
  target.on(chat.frames, async function* () {
    const bytes = new Uint8Array(1)
    yield transfer(bytes, [bytes.buffer])
  })
  // @ts-expect-error a wrong item
  target.on(chat.answer, async function* () {
    yield 1
  })
  // @ts-expect-error a reply that is declared as an array must be one
  target.on(chat.list, function* () {
    yield 1
  })

  const onProgress = (done: number) => done
  for await (const token of target.requestStream(chat.answer, '', { ahead: 1, onProgress }))
    expectTypeOf(token).toEqualTypeOf<string>()
  for await (const row of target.requestStream(chat.rows))
    expectTypeOf(row).toEqualTypeOf<number[]>()
  for await (const chunk of target.requestStream(chat.chunks))
    expectTypeOf(chunk).toEqualTypeOf<Uint8Array>()
  {
    await using stream = target.requestStream(chat.list)
    await stream.return()
  }
  // @ts-expect-error a number is no stream
  target.requestStream(chat.count, '')
  // @ts-expect-error nor is a string
  target.requestStream(chat.title)
  // @ts-expect-error nor is no reply
  target.requestStream(chat.cleared)
  // @ts-expect-error a wrong payload
  target.requestStream(chat.answer, 1)
  // @ts-expect-error a stream comes from one thread
  target.requestStream(chat.answer, '', { broadcast: true })
  // @ts-expect-error only a stream runs ahead
  target.emit(chat.cleared, undefined, { ahead: 1 })
  target.emit(chat.cleared, undefined, { priority: Priority.High, runTimeout: 1 })
}
handler(chat.answer, async function* (prompt) {
  yield prompt
})

declare const factory: () => Worker
declare const anything: unknown
const host = bus.spawn(factory, {
  size: { min: 0, max: 'auto' },
  idleTimeout: 1,
  recycleAfter: 1,
  unref: true,
  init: ({ index }) => expectTypeOf(index).toEqualTypeOf<number>(),
})
expectTypeOf(host.recycle()).toEqualTypeOf<Promise<void>>()
bus.spawn(factory, { init: anything })
export const options: SpawnOptions = { init: { any: 'value' } }
// @ts-expect-error a range needs its end
bus.spawn(factory, { size: { min: 1 } })
// @ts-expect-error an attached thread cannot be replaced
bus.attach(new MessageChannel().port1, { recycleAfter: 1 })
