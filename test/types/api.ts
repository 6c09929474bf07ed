// Compiled, never run. Each `@ts-expect-error` marks a line that must not compile.
import { createBus, defineEvents, eventType, handler, lifecycle, match, transfer } from 'threadbus'
import type { BusError, DispatchResult, Envelope, EnvelopeOf, PayloadOf } from 'threadbus'
import { hostInThread, record } from 'threadbus/testing'
import { wasmHandlers } from 'threadbus/wasm'
import { createRegistry } from 'threadbus/worker'
import * as v from 'valibot'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const order = z.object({ count: z.string().transform(Number) })
const text = defineEvents('text', {
  analyze: eventType<string, number, { done: number }>(),
  cleared: eventType(),
  bytes: eventType<Uint8Array, Uint8Array>({ version: 2 }),
  either: eventType<{ a: 1 } | { b: 2 }, boolean | undefined>(),
  zod: eventType({ schema: order }),
  priced: eventType<typeof order, bigint>({ schema: order }),
  valibot: eventType({ schema: v.object({ name: v.string() }) }),
  constructor: eventType<Date>(),
})
const bus = createBus()

expectTypeOf(text.analyze.tag).toEqualTypeOf<'text.analyze'>()
expectTypeOf(text.constructor.tag).toEqualTypeOf<'text.constructor'>()
expectTypeOf<PayloadOf<typeof text.cleared>>().toBeVoid()
expectTypeOf(bus.request(text.valibot, { name: '' })).toEqualTypeOf<Promise<void>>()
expectTypeOf<PayloadOf<typeof text.zod>>().toEqualTypeOf<{ count: number }>()
expectTypeOf<PayloadOf<typeof text.valibot>>().toEqualTypeOf<{ name: string }>()

for (const target of [bus, bus.scope(), createRegistry()]) {
  target.on(text.analyze, (body, context) => {
    expectTypeOf(body).toEqualTypeOf<string>()
    expectTypeOf(context.tag).toEqualTypeOf<'text.analyze'>()
    context.progress({ done: 1 })
    // @ts-expect-error a wrong progress value
    context.progress(1)
    return body.length
  })
  target.on(text.analyze, async (body) => body.length)
  target.on(text.bytes, async (bytes) => transfer(bytes, [bytes.buffer]))
  target.on(text.cleared, () => [0].push(1))
  target.on(text.either, (it) => ('a' in it ? true : undefined))
  target.on(text.priced, ({ count }) => BigInt(count.toFixed()))
  // @ts-expect-error a wrong reply
  target.on(text.analyze, (body) => body)
  // @ts-expect-error a wrong async reply
  target.on(text.analyze, async (body) => body)
  // @ts-expect-error a missing reply
  target.on(text.analyze, () => {})
  // @ts-expect-error a wrong transferred reply
  target.on(text.bytes, () => transfer('text', []))
  // @ts-expect-error a handler for another payload
  target.on(text.analyze, (n: number) => n)

  target.emit(text.cleared)
  target.emit(text.cleared, undefined, { timeout: 1 })
  target.emit(text.either, { b: 2 })
  target.emit(text.zod, { count: '1' })
  // @ts-expect-error a wrong payload
  target.emit(text.analyze, 1)
  // @ts-expect-error a missing payload
  target.emit(text.analyze)
  // @ts-expect-error a payload where there is none
  target.emit(text.cleared, 1)
  // @ts-expect-error the schema's output where its input belongs
  target.emit(text.zod, { count: 1 })
  // @ts-expect-error a tag is no event
  target.emit('text.cleared')

  const onProgress = ({ done }: { done: number }) => done
  expectTypeOf(target.request(text.analyze, '', { onProgress })).toEqualTypeOf<Promise<number>>()
  expectTypeOf(await target.dispatch(text.analyze, '')).toEqualTypeOf<DispatchResult<number>>()
  expectTypeOf((await target.dispatchParallel(text.priced, { count: '' })).values).toEqualTypeOf<
    bigint[]
  >()
  expectTypeOf(await target.next(lifecycle.started))
    .toHaveProperty('thread')
    .toBeString()
  for await (const body of target.stream(text.analyze)) expectTypeOf(body).toEqualTypeOf<string>()
  target.onAny(({ payload }) => expectTypeOf(payload).toBeUnknown())
}

declare const eitherEvent: typeof text.analyze | typeof text.bytes
// @ts-expect-error a payload that suits only one of two events
bus.emit(eitherEvent, 'text')
// @ts-expect-error a reply that suits only one of two events
bus.on(eitherEvent, () => 1)

bus.defer(text.cleared)
// @ts-expect-error a wrong deferred payload
bus.defer(text.analyze, 1)
// @ts-expect-error a wrong reply
handler(text.analyze, (body) => body)
// @ts-expect-error a schema for another payload
eventType<string>({ schema: z.number() })
// @ts-expect-error an address is no factory
bus.spawn('./worker.js')

const [outcome] = (await bus.dispatch(text.analyze, '')).outcomes
if (outcome?.ok) expectTypeOf(outcome.value).toEqualTypeOf<number>()
else expectTypeOf(outcome?.error).toBeUnknown()
expectTypeOf<BusError['code']>().not.toEqualTypeOf<string>()

const two = defineEvents('two', { word: eventType<string>(), count: eventType<number>() })
declare const envelope: EnvelopeOf<typeof two>
declare const anyEnvelope: Envelope
if (envelope.tag === 'two.word') expectTypeOf(envelope.payload).toEqualTypeOf<string>()
const matched = match(envelope, {
  'two.word': (word, { tag }) => {
    expectTypeOf(tag).toEqualTypeOf<'two.word'>()
    return word
  },
  'two.count': (count) => count,
})
expectTypeOf(matched).toEqualTypeOf<string | number>()
expectTypeOf(
  match(envelope, { 'two.word': (word) => word.length, _: ({ id }) => id }),
).toEqualTypeOf<number>()
match(anyEnvelope, { 'a.b': (payload) => expectTypeOf(payload).toBeUnknown(), _: () => true })
// @ts-expect-error only `_` covers an open set of tags
match(anyEnvelope, { 'a.b': () => 1 })
bus.use((seen: EnvelopeOf<typeof two>) =>
  match(seen, { 'two.word': (it) => !!it.length, _: () => true }),
)
// @ts-expect-error a tag is missed
match(envelope, { 'two.word': () => 1 })
// @ts-expect-error a tag that does not exist
match(envelope, { 'two.wrod': () => 1, _: () => 0 })

{
  using _unsubscribe = bus.on(two.word, () => {})
}
bus.register(await wasmHandlers(fetch('a.wasm'), [text, two.word]))
hostInThread(bus, createRegistry(), { init: 1, setup: (init) => expectTypeOf(init).toBeNumber() })
expectTypeOf(record(bus)[0]!).toEqualTypeOf<Envelope>()
createRegistry().serve({
  setup: (init: { url: string }) => init.url,
  port: new MessageChannel().port1,
})
