import { defineEvents, eventType, lifecycle } from 'threadbus'
import { wasmHandlers } from 'threadbus/wasm'
import { describe, expect, test } from 'vitest'
import { guest } from '../fixtures/guest-events.js'
import { e, newBus, range, rejection } from '../support/harness.ts'
import { isNode, Worker } from '../support/workers.ts'

async function load(url) {
  if (isNode) return new Uint8Array(process.getBuiltinModule('fs').readFileSync(url))
  return new Uint8Array(await (await fetch(url)).arrayBuffer())
}

const bytes = await load(new URL('../fixtures/wasm/guest.wasm', import.meta.url))
const module = await WebAssembly.compile(bytes)
const guestWorker = () =>
  new Worker(new URL('../fixtures/guest.worker.js', import.meta.url), { type: 'module' })

async function guestBus(size) {
  const bus = newBus()
  if (size) await bus.spawn(guestWorker, { name: 'w', size, init: module }).ready
  else bus.register(await wasmHandlers(module, guest))
  return bus
}

describe.each([
  ['on the page', 0],
  ['in a worker', 1],
  ['compiled once for a pool', 2],
])('a module %s', (_, size) => {
  test('gets bytes as bytes and the rest as JSON, and replies', async () => {
    const bus = await guestBus(size)
    for (const value of [
      { text: 'naïve 🧵', list: [1, null] },
      '',
      0,
      undefined,
      Uint8Array.of(),
      Uint8Array.of(1, 255),
    ]) {
      const seen = []
      seen.push(await bus.request(guest.echo, value, { onProgress: (it) => seen.push(it) }))
      expect(seen).toEqual([value, value])
    }
    const view = Uint8Array.of(1, 2, 3, 4).subarray(1, 3)
    expect(await bus.request(guest.echo, view)).toEqual(Uint8Array.of(2, 3))
  })

  test('can have two handlers for one event', async () => {
    const bus = await guestBus(size)
    const { outcomes } = await bus.dispatchParallel(guest.measure, Uint8Array.of(5, 6).buffer)
    expect(outcomes).toMatchObject([
      { handler: 'length', value: 2 },
      { handler: 'sum', value: 11 },
    ])
  })

  test('fails with a message, or when it misuses the ABI, and goes on', async () => {
    const bus = await guestBus(size)
    const messageOf = async (...sent) => (await rejection(bus.request(...sent))).message
    expect(await messageOf(guest.refuse, new TextEncoder().encode('nö'))).toBe('nö')
    expect(await messageOf(guest.misbehave)).toMatch(/threadbus\.reply failed.*JSON/)
    expect(await messageOf(guest.misbehave, Uint8Array.of(1))).toMatch(/"guest.unknown" is not in/)
    expect(await bus.request(guest.echo, 1)).toBe(1)
  })

  test('emits, to its own handlers too', async () => {
    const bus = await guestBus(size)
    const heard = bus.next(guest.heard)
    bus.emit(guest.forward, { from: 'wasm' })
    await bus.drain()
    expect(await heard).toEqual({ from: 'wasm' })
    const { values } = await bus.dispatch(guest.count, undefined, { broadcast: true })
    expect(values.reduce((a, b) => a + b)).toBe(values.length + 1)
  })

  test('can grow its memory during a call', async () => {
    const bus = await guestBus(size)
    const options = { key: 0 }
    const before = await bus.request(guest.pages, undefined, options)
    expect(await bus.request(guest.grow, Uint8Array.of(9, 8), options)).toEqual(Uint8Array.of(9, 8))
    expect(await bus.request(guest.pages, undefined, options)).toBeGreaterThan(before + 500)
  })

  test('that traps fails with the trap, and the next event meets a clean instance', async () => {
    const bus = await guestBus(size)
    const stops = []
    bus.on(lifecycle.stopped, ({ reason }) => stops.push(reason))
    const count = (trap) => bus.request(guest.count, trap, { key: 0 })
    expect([await count(), await count()]).toEqual([1, 2])
    const [trap, next] = [rejection(count('trap')), count()]
    expect(await trap).toBeInstanceOf(WebAssembly.RuntimeError)
    expect([await next, stops]).toEqual([1, size ? ['trapped'] : []])
  })
})

test('100,000 calls leak no guest memory', async () => {
  const bus = await guestBus(1)
  const payload = new Uint8Array(100)
  const pagesAfter = (calls) => {
    for (const _ of range(calls)) bus.emit(guest.echo, _ % 10 ? 'x'.repeat(100) : payload)
    return bus.request(guest.pages)
  }
  const before = await pagesAfter(100)
  expect(await pagesAfter(100_000)).toBe(before)
})

describe('wasmHandlers', () => {
  const response = (type, status = 200) =>
    Promise.resolve(new Response(bytes, { status, headers: { 'content-type': type } }))

  test('takes bytes, and a response of any fitting type', async () => {
    const sources = [bytes, bytes.buffer, response('application/wasm'), response('binary/data')]
    for (const source of sources) expect(await wasmHandlers(source, [guest, e])).toHaveLength(9)
  })

  test('says what is wrong with a source', async () => {
    const messageOf = async (source) => (await rejection(wasmHandlers(source, guest))).message
    expect(await messageOf(response('application/wasm', 404))).toMatch(/no Wasm module.*404/)
    expect(await messageOf(response('text/html'))).toMatch(/no Wasm module.*text\/html/)
    expect(await messageOf('guest.wasm')).toMatch(/must be a module, bytes or a Response/)
    expect(await messageOf(bytes.slice(0, 8))).toMatch(/does not export tb_alloc/)
  })

  test('lists the near names of an export that names no event', async () => {
    const { echo: _, ...others } = guest
    const typo = defineEvents('guest', { ecko: eventType() })
    const { message } = await rejection(wasmHandlers(module, [others, typo]))
    expect(message).toMatch(/on_guest_echo names no event.*are: on_guest_ecko, /)
  })

  test('refuses an export that could mean two events', async () => {
    const twin = defineEvents('guest', { echo: eventType() })
    expect((await rejection(wasmHandlers(module, [guest, twin]))).message).toMatch(/could mean/)
  })
})

test('hosts a package built by wasm-bindgen', async () => {
  const bus = newBus()
  const wasm = new URL(
    '../../node_modules/@jsquash/png/codec/pkg/squoosh_png_bg.wasm',
    import.meta.url,
  )
  bus.spawn(
    () => new Worker(new URL('../fixtures/png.worker.js', import.meta.url), { type: 'module' }),
    { size: 2, init: await WebAssembly.compile(await load(wasm)) },
  )
  const data = Uint8ClampedArray.from(range(24), (n) => (n % 4 === 3 ? 255 : n * 10))
  const png = await bus.request(e.a, { data, width: 3, height: 2 })
  expect(new TextDecoder().decode(png.slice(1, 4))).toBe('PNG')
  const image = await bus.request(e.b, png)
  expect([image.width, [...image.data]]).toEqual([3, [...data]])
})

test('hosts a package built by Emscripten', async () => {
  const bus = newBus()
  bus.spawn(
    () => new Worker(new URL('../fixtures/sql.worker.js', import.meta.url), { type: 'module' }),
    { init: await load(new URL('../../node_modules/sql.js/dist/sql-wasm.wasm', import.meta.url)) },
  )
  bus.emit(e.a, 'create table t (n); insert into t values (20), (22)')
  expect((await rejection(bus.request(e.a, 'select * from nowhere'))).message).toMatch(
    /no such table/,
  )
  expect(await bus.request(e.a, 'select sum(n) from t')).toEqual([[42]])
})
