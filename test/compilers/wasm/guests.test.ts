// One suite for the guests of every language. `compile.mjs` has built them from their sources.
import fc from 'fast-check'
import { describe, expect, inject, test } from 'vitest'
import { range, rejection } from '../../support/harness.ts'
import { isNode } from '../../support/workers.ts'
import { suite } from './events.js'
import { emitted, guestBus } from './guest-bus.ts'

const guests = inject('guests')

describe.each(guests)('$name', (guest) => {
  test('takes and gives bytes', async () => {
    const bus = await guestBus(guest)
    expect(await bus.request(suite.reverse, Uint8Array.of(0, 1, 255))).toEqual(
      Uint8Array.of(255, 1, 0),
    )
    expect(await bus.request(suite.reverse, new ArrayBuffer(0))).toEqual(Uint8Array.of())
    const large = await bus.request(suite.reverse, new Uint8Array(8 << 20).fill(7, 0, 1))
    expect([large.length, large[0], large.at(-1)]).toEqual([8 << 20, 0, 7])
  })

  test('takes and gives any text', async () => {
    const bus = await guestBus(guest)
    const unit = fc.constantFrom(...'"\\/\0\b\f\n\r\t\x1f\x7funé\u2028\ufeff🧵', '\ud800', '\udfff')
    const texts = [
      '',
      '\\u0041',
      ...fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 }),
      ...fc.sample(fc.string({ unit: 'binary' }), { seed: 1, numRuns: 100 }),
    ]
    const askAll = (event) => Promise.all(texts.map((text) => bus.request(event, text)))
    expect(await askAll(suite.echo)).toEqual(texts.map((text) => text.toWellFormed()))
    expect(await askAll(suite.größe)).toEqual(texts.map((text) => new Blob([text]).size))
  })

  test('takes and gives numbers, and any JSON', async () => {
    const bus = await guestBus(guest)
    for (const number of [3, -0.1, 2 ** 80, 2 ** -80]) {
      expect(await bus.request(suite.invert, number)).toBe(1 / number)
    }
    expect(await bus.request(suite.invert, 0)).toBe(null)
    expect(await bus.request(suite.wrap, { list: ['é', true] })).toEqual([{ list: ['é', true] }])
    expect(await bus.request(suite.wrap)).toEqual([null])
  })

  test.skipIf(guest.source === 'guest.c')('takes and gives booleans and integers', async () => {
    const bus = await guestBus(guest)
    expect(await bus.request(suite.negate, true)).toBe(false)
    expect(await bus.request(suite.negate, false)).toBe(true)
    for (const wrong of [-1, 0.5, 2 ** 32]) {
      expect((await rejection(bus.request(suite.steps, wrong))).message).toMatch(/must be .*u32/)
    }
  })

  test('fails with an error or on a wrong payload, and keeps its instance', async () => {
    const bus = await guestBus(guest)
    const errorOf = async (...call) => String(await rejection(bus.request(...call)))
    expect(await bus.request(suite.count)).toBe(1)
    expect(await errorOf(suite.refuse, '100% nö')).toBe('Error: refused: 100% nö')
    expect(await errorOf(suite.reverse, 'text')).toBe('Error: the payload must be bytes')
    expect(await errorOf(suite.wrap, Uint8Array.of(1))).toBe('Error: the payload must be JSON')
    for (const wrong of [undefined, null, ['a'], new TextEncoder().encode('"1"')]) {
      expect(await errorOf(suite.echo, wrong)).toBe('Error: the payload must be a string')
      expect(await errorOf(suite.invert, wrong)).toMatch(/the payload must be .*(number|f64)/)
    }
    expect(await bus.request(suite.count)).toBe(2)
  })

  test('panics with a message and a place, and the next event meets a new instance', async () => {
    const bus = await guestBus(guest)
    expect(await bus.request(suite.count)).toBe(1)
    const [panic, next] = [rejection(bus.request(suite.crash, 'why')), bus.request(suite.count)]
    expect(await panic).toBeInstanceOf(WebAssembly.RuntimeError)
    expect((await panic).message).toMatch(new RegExp(`${guest.source}:\\d+.*: crashed: why$`))
    expect(await next).toBe(1)
  })

  test('reports progress, and emits', async () => {
    const bus = await guestBus(guest)
    const steps = []
    expect(
      await bus.request(suite.steps, 3, { onProgress: (it) => steps.push(it) }),
    ).toBeUndefined()
    expect(steps).toEqual([1, 2, 3])
    expect(await emitted(bus, suite.heard, suite.forward, 'hi')).toEqual(['hi', undefined])
  })

  test('names the handlers of one event after their functions', async () => {
    const { outcomes } = await (await guestBus(guest)).dispatch(suite.measure, Uint8Array.of(5, 6))
    const replies = Object.fromEntries(outcomes.map(({ handler, value }) => [handler, value]))
    expect(replies).toEqual({ length: 2, sum: 11 })
  })

  test('leaks no memory', async () => {
    const bus = await guestBus(guest)
    const pagesAfter = (calls) => {
      for (const _ of range(calls)) {
        bus.emit(suite.echo, 'line\n'.repeat(20))
        bus.emit(suite.reverse, new Uint8Array(100))
      }
      return bus.request(suite.pages)
    }
    const before = await pagesAfter(5000)
    expect(await pagesAfter(20_000)).toBe(before)
  })
})

describe.each(guests.filter(({ hasWasi }) => hasWasi))('$name', (guest) => {
  test('prints to the console', async () => {
    expect(await emitted(await guestBus(guest), suite.printed, suite.print, 'a\nnaïve')).toEqual([
      ['log', 'a'],
      ['log', 'naïve'],
      ['error', 'warning'],
      ['log', 'unfinished'],
    ])
  })

  test('can sleep, and sees its clock move', async () => {
    expect(await (await guestBus(guest)).request(suite.sleep, 20)).toBeGreaterThan(19.9)
  })

  test('finds no file on the built-in WASI, and goes on', async () => {
    const bus = await guestBus(guest)
    expect((await rejection(bus.request(suite.read, '/data/note.txt'))).name).toBe('Error')
    expect(await bus.request(suite.count)).toBe(1)
  })

  test.each(isNode ? ['node', 'shim'] : ['shim'])('reads a file on the %s WASI', async (system) => {
    const data = inject('data')
    const bus = await guestBus(guest, { system, ...data })
    expect(await bus.request(suite.read, '/data/note.txt')).toBe(data.note)
    expect((await rejection(bus.request(suite.read, '/data/no.txt'))).message).toMatch(/No such/)
    await rejection(bus.request(suite.crash, 'to get a new instance'))
    expect(await bus.request(suite.read, '/data/note.txt')).toBe(data.note)

    // Start-up code that ran on each call would list the folders again each time.
    const before = await bus.request(suite.pages)
    for (const _ of range(10_000)) bus.emit(suite.count)
    expect(await bus.request(suite.pages)).toBe(before)
  })
})
