import { wasmHandlers } from 'threadbus/wasm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { catalogue, load } from '../fixtures/wasm/load.js'
import { newBus, rejection } from '../support/harness.ts'
import { isNode } from '../support/workers.ts'

const bytes = await load(new URL('../fixtures/wasm/linked.wasm', import.meta.url))
const w = catalogue('w', 'größe trap overrun')
const newMemory = () => new WebAssembly.Memory({ initial: 2 })
const importsOf = (start = () => 0) => ({ env: { memory: newMemory() }, linked: { start } })

async function linkedBus(imports = importsOf(), source = bytes) {
  const bus = newBus()
  bus.register(await wasmHandlers(source, w, { imports }))
  return bus
}

/** The global object of another realm. */
function foreignRealm() {
  if (isNode) return process.getBuiltinModule('vm').runInNewContext('globalThis')
  const frame = document.body.appendChild(document.createElement('iframe'))
  onTestFinished(() => frame.remove())
  return frame.contentWindow
}

function filled(buffer, content) {
  new Uint8Array(buffer).set(content)
  return buffer
}

describe('bytes', () => {
  const buffers = [['from another realm', (length) => new (foreignRealm().ArrayBuffer)(length)]]
  if (globalThis.SharedArrayBuffer) buffers.push(['shared', (it) => new SharedArrayBuffer(it)])

  test.each(buffers)('that are %s serve as a payload and as the source', async (_, make) => {
    const bus = await linkedBus(importsOf(), filled(make(bytes.length), bytes))
    const buffer = filled(make(3), [1, 2, 3])
    expect(await bus.request(w.größe, buffer)).toEqual(Uint8Array.of(1, 2, 3))
    expect(await bus.request(w.größe, new DataView(buffer, 1))).toEqual(Uint8Array.of(2, 3))
  })

  test('beyond the memory are refused, not cut short', async () => {
    const { message } = await rejection((await linkedBus()).request(w.overrun))
    expect(message).toMatch(/threadbus\.reply failed.*beyond the memory/)
  })
})

test('a module and a memory may come from another realm', async () => {
  const { Module, Memory } = foreignRealm().WebAssembly
  const imports = { ...importsOf(), env: { memory: new Memory({ initial: 2 }) } }
  expect(await (await linkedBus(imports, new Module(bytes))).request(w.größe, 7)).toBe(7)
})

test('a payload that JSON cannot hold is refused', async () => {
  const bus = await linkedBus()
  const { message } = await rejection(bus.request(w.größe, () => {}))
  expect(message).toMatch(/must be bytes or a JSON value, not a function/)
})

describe('imports', () => {
  const { linked } = importsOf()
  const lazy = (target) => new Proxy({}, { get: (_, name) => target[name] })

  test.each([
    ['a second memory', () => ({ linked, env: { other: newMemory(), memory: newMemory() } })],
    ['an undefined member', () => ({ unused: undefined, ...importsOf() })],
    ['proxies', () => lazy({ linked: lazy(linked), env: lazy({ memory: newMemory() }) })],
    ['inherited members', () => Object.create(importsOf())],
  ])('may have %s', async (_, make) => {
    expect(await (await linkedBus(make())).request(w.größe, 'text')).toBe('text')
  })

  test('that lack something fail to link', async () => {
    const error = await rejection(linkedBus({ env: { memory: newMemory() } }))
    expect(error).toBeInstanceOf(WebAssembly.LinkError)
    expect(error.message).toMatch(/start/)
  })

  test('must be an object', async () => {
    expect((await rejection(linkedBus(null))).message).toMatch(/imports must be an object/)
  })
})

test("an export may keep its tag's letters, or spell it in ASCII", async () => {
  const { outcomes } = await (await linkedBus()).dispatch(w.größe, 1)
  expect(outcomes.map(({ handler }) => handler)).toEqual(['on_w_größe', 'ascii'])
})

describe('a trap', () => {
  test('after fail() carries that message, and a later one does not', async () => {
    const bus = await linkedBus()
    const explained = await rejection(bus.request(w.trap, new TextEncoder().encode('why')))
    expect(explained).toBeInstanceOf(WebAssembly.RuntimeError)
    expect(explained.message).toBe('why')
    expect(explained.stack).toMatch(/^RuntimeError: why\n/)
    expect((await rejection(bus.request(w.trap))).message).toMatch(/unreachable/i)
  })

  test('in _initialize carries the message too, as a plain failure there does', async () => {
    const failure = await rejection(linkedBus(importsOf(() => 1)))
    const trap = await rejection(linkedBus(importsOf(() => 2)))
    expect([failure, trap].map(String)).toEqual([
      'Error: cannot start',
      'RuntimeError: cannot start',
    ])
  })
})
