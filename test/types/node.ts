// Compiled, never run: a program that has Node's types and not the DOM's.
import { readFile } from 'node:fs/promises'
import { PassThrough } from 'node:stream'
import { MessageChannel, Worker } from 'node:worker_threads'
import { createBus, defineEvents, eventType } from 'threadbus'
import { wasmHandlers } from 'threadbus/wasm'

const files = defineEvents('files', { read: eventType<string, AsyncIterable<Buffer>>() })
const bus = createBus()
bus.spawn(() => new Worker('./worker.js'))
bus.attach(new MessageChannel().port1)
bus.attach(async () => new MessageChannel().port1)
bus.on(files.read, () => new PassThrough())
for await (const chunk of bus.requestStream(files.read, 'a.txt')) chunk.readUInt8()

await wasmHandlers(readFile('guest.wasm'), files, { imports: { env: { now: Date.now } } })
await wasmHandlers(fetch('http://localhost/guest.wasm'), files)
// @ts-expect-error a path is no module
await wasmHandlers('guest.wasm', files)
// @ts-expect-error nor is its text
await wasmHandlers(readFile('guest.wasm', 'utf8'), files)
