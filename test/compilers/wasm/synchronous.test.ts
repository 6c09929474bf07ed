// A guest of each language asks the page for a value, and hears of a cancellation inside a loop.
import { wasmHandlers } from 'threadbus/wasm'
import { describe, expect, inject, test } from 'vitest'
import { fate, newBus, range, rejection } from '../../support/harness.ts'
import { suite } from './events.js'
import { emitted, guestBus, moduleOf } from './guest-bus.ts'

const guests = inject('guests')
const hasSharedMemory = typeof SharedArrayBuffer === 'function'
const never = () => new Promise(() => {})

describe.runIf(hasSharedMemory).each(guests)('$name', (guest) => {
  test('asks an async handler on the page for each type of value', async () => {
    const bus = await guestBus(guest)
    let other = { list: ['é', true] }
    bus.on(suite.question, async (asked) => asked ?? other)
    for (const text of ['', 'a "b"\n\0 🧵', 'long'.repeat(50_000)])
      expect(await bus.request(suite.ask_text, text)).toBe(text)
    for (const bytes of [Uint8Array.of(), Uint8Array.of(0, 1, 255)])
      expect(await bus.request(suite.ask_bytes, bytes)).toEqual(bytes)
    expect(await bus.request(suite.ask_number, 0.5)).toBe(1.5)
    expect(await bus.request(suite.ask_json)).toEqual(other)
    other = undefined
    expect(await bus.request(suite.ask_json)).toBe(null)
  })

  test('grows its memory for a large reply', async () => {
    const bus = await guestBus(guest)
    bus.on(suite.question, () => new Uint8Array(8 << 20).fill(7, -1).buffer)
    const large = await bus.request(suite.ask_bytes, Uint8Array.of())
    expect([large.length, large[0], large.at(-1)]).toEqual([8 << 20, 0, 7])
  })

  test("sees an error's code and message, and goes on", async () => {
    const bus = await guestBus(guest)
    const seen = async (handle, ms = 60_000) => {
      if (handle) bus.on(suite.question, handle, { once: true })
      return (await emitted(bus, suite.heard, suite.ask_briefly, ms)).join()
    }
    const failure = Object.assign(new Error('nö'), { code: 'EPERM' })
    expect(await bus.request(suite.count)).toBe(1)
    expect(await seen()).toMatch(/^NO_HANDLER\|.*suite\.question/)
    expect(await seen(never, 20)).toMatch(/^TIMEOUT\|/)
    expect(await seen(() => Promise.reject(failure))).toBe('EPERM|nö')
    expect(await seen(() => Promise.reject('only text'))).toBe('|only text')
    expect(await seen(() => 5n)).toMatch(/^\|.*BigInt/)
    expect(await seen(() => 'fine')).toBe('')
    expect(await bus.request(suite.count)).toBe(2)
  })

  test('fails with the original error if it passes one on', async () => {
    const bus = await guestBus(guest)
    expect(await fate(bus.request(suite.ask_json))).toBe('NO_HANDLER')
    bus.on(suite.question, () => Promise.reject(new RangeError('too far')))
    expect(String(await rejection(bus.request(suite.ask_json)))).toBe('RangeError: too far')
    await expect(bus.request(suite.ask_stranger)).rejects.toThrow('not in the catalogue')
  })

  test('takes a reply of the wrong type for an error', async () => {
    const bus = await guestBus(guest)
    const messageOf = async (...call) => (await rejection(bus.request(...call))).message
    bus.on(suite.question, (asked) => (asked === undefined ? Uint8Array.of(1) : [1]))
    expect(await messageOf(suite.ask_text, '')).toBe('the reply must be a string')
    expect(await messageOf(suite.ask_bytes, Uint8Array.of())).toBe('the reply must be bytes')
    expect(await messageOf(suite.ask_number, 1)).toMatch(/^the reply must be .*(number|f64)/)
    expect(await messageOf(suite.ask_json)).toBe('the reply must be JSON')
  })

  test('leaves its loop when its call is cancelled, and keeps its instance', async () => {
    const bus = await guestBus(guest)
    for (const round of [1, 2, 3]) {
      const controller = new AbortController()
      const onProgress = (wasCancelled) => controller.abort(`at first ${wasCancelled}`)
      const options = { signal: controller.signal, onProgress }
      expect(await fate(bus.request(suite.spin, undefined, options))).toBe('at first 0')
      expect(await bus.request(suite.count)).toBe(round)
    }
  })

  test('stops waiting when its call is cancelled, and keeps its instance', async () => {
    const [bus, controller] = [await guestBus(guest), new AbortController()]
    bus.on(suite.question, () => (controller.abort(new Error('enough')), never()))
    expect(await bus.request(suite.count)).toBe(1)
    const heard = bus.next(suite.heard)
    await rejection(bus.request(suite.ask_briefly, 600_000, { signal: controller.signal }))
    expect([await heard, await bus.request(suite.count)]).toEqual(['|enough', 2])
  })

  test('frees its answers', async () => {
    const bus = await guestBus(guest)
    bus.on(suite.question, () => 'x'.repeat(20_000))
    const pagesAfter = async (calls) => {
      for (const _ of range(calls)) bus.emit(suite.ask_text, 'y'.repeat(20_000))
      return bus.request(suite.pages)
    }
    const before = await pagesAfter(100)
    expect(await pagesAfter(200)).toBe(before)
  })
})

describe.each(guests)('$name', (guest) => {
  test.skipIf(hasSharedMemory)('is told of the two headers without shared memory', async () => {
    const bus = await guestBus(guest)
    await expect(bus.request(suite.ask_json)).rejects.toThrow('Cross-Origin-Opener-Policy')
    expect(await bus.request(suite.count)).toBe(1)
  })

  test('is told that it cannot ask from the page', async () => {
    const bus = newBus()
    bus.register(await wasmHandlers(await moduleOf(guest), suite))
    await expect(bus.request(suite.ask_json)).rejects.toThrow("a worker's registry")
  })
})
