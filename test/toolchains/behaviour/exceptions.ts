// The tests that do not apply. What a platform does instead is in runtimes.test.ts and docs/platforms.md.
import { beforeEach } from 'vitest'

const isOwn = process.env.THREADBUS_WORKER === 'own'
const isDeno = 'Deno' in globalThis

const EXCEPTIONS = [
  [isOwn, /because it is missing/, "it expects the words of Node's or a browser's message"],
  [isOwn && isDeno, /because it throws after serve/, 'Deno makes that an unhandled rejection'],
  [isOwn && isDeno, /outside any handler is heard/, 'the worker lives on, as in a browser'],
  ['Bun' in globalThis, /node:wasi/, "Bun's node:wasi has no initialize"],
  [isDeno, /built by wasm-bindgen/, 'Deno cannot copy an ImageData'],
]

beforeEach(({ task, skip }) => {
  for (const [applies, name, reason] of EXCEPTIONS) skip(applies && name.test(task.name), reason)
})
