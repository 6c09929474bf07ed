// Compiled, never run: what a Wasm module and a stream may be made from.
import { createBus, defineEvents, eventType, type ItemOf } from 'threadbus'
import { wasmHandlers } from 'threadbus/wasm'
import { expectTypeOf } from 'vitest'

const list = defineEvents('list', {
  numbers: eventType<void, AsyncIterable<number>>(),
  promises: eventType<void, Promise<string>[]>(),
})
const bus = createBus()

expectTypeOf<ItemOf<typeof list.promises>>().toEqualTypeOf<string>()
bus.on(list.numbers, () => [Promise.resolve(1), 2])
// @ts-expect-error a promise of a wrong item
bus.on(list.numbers, () => [Promise.resolve('1')])

declare const compiled: WebAssembly.Module
declare const imports: WebAssembly.Imports
await wasmHandlers(compiled, list, { imports })
await wasmHandlers(WebAssembly.compileStreaming(fetch('guest.wasm')), list)
await wasmHandlers(new Response(), list)
await wasmHandlers(new ArrayBuffer(8), list)
await wasmHandlers(new SharedArrayBuffer(8), list)
await wasmHandlers(Promise.resolve(new Uint8Array(8)), list)
// @ts-expect-error a path
await wasmHandlers('guest.wasm', list)
// @ts-expect-error a promise of one
await wasmHandlers(Promise.resolve('guest.wasm'), list)
// @ts-expect-error a URL
await wasmHandlers(new URL('guest.wasm', import.meta.url), list)
// @ts-expect-error a number
await wasmHandlers(7, list)
// @ts-expect-error a function that would load it
await wasmHandlers(() => fetch('guest.wasm'), list)
// @ts-expect-error an instance
await wasmHandlers(new WebAssembly.Instance(compiled), list)
// @ts-expect-error a file, which must be read first
await wasmHandlers(new Blob(), list)
