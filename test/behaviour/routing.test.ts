import { defineEvents, eventType, lifecycle } from 'threadbus'
import { describe, expect, test, vi } from 'vitest'
import { checked, echoAll } from '../fixtures/schemas.js'
import { e, fate, newBus, newLatch, notesOf, open, range, rejection } from '../support/harness.ts'
import { spawn, start, takeReports, until, warmUp } from '../support/harness.ts'
import { liveWorkers, Worker } from '../support/workers.ts'

const logsAll = ({ on, e }) => {
  const log = []
  on(e.a, (n) => void log.push(n))
  on(e.b, async (n) => void log.push(n))
  on(e.c, () => log)
}

describe('order', () => {
  test.each(['starting', 'ready'])('a %s thread starts calls in the order made', async (state) => {
    const bus = newBus()
    const host = spawn(bus, logsAll)
    if (state === 'ready') await host.ready
    const ways = [bus.emit, bus.request, bus.dispatchParallel]
    for (const n of range(5000)) ways[n % 3](n % 2 ? e.a : e.b, n)
    expect(await bus.request(e.c)).toEqual(range(5000))
  })

  test('a request that waits for another host is not overtaken', async () => {
    const bus = newBus()
    await start(bus, logsAll)
    const latch = newLatch()
    spawn(bus, ({ meet, data }) => meet(data), { data: latch, name: 'slow', events: [e.a] })
    const first = bus.request(e.a, 1)
    bus.emit(e.b, 2)
    await open(latch)
    await first
    expect(await bus.request(e.c)).toEqual([1, 2])
  })

  test('ties go to the page, then to hosts as added, however late they start', async () => {
    const bus = newBus()
    const latch = newLatch()
    const named = ({ on, e, meet, data }) => {
      if (data.latch) meet(data.latch)
      on(e.a, () => data.name)
    }
    spawn(bus, named, { data: { name: 'one', latch } })
    const two = spawn(bus, named, { data: { name: 'two' } })
    bus.on(e.a, () => 'page')
    const results = [bus.dispatch(e.a), bus.dispatchParallel(e.a)]
    await two.ready
    await open(latch)
    for (const result of results) expect((await result).values).toEqual(['page', 'one', 'two'])
  })
})

describe('what a worker sends', () => {
  test('reaches the page, other hosts and its own handlers, once each', async () => {
    const bus = newBus()
    bus.on(e.a, (_, { source }) => `page from ${source}`)
    await start(bus, ({ on, e }) => on(e.a, () => 'other'), { name: 'other' })
    await start(bus, ({ registry, on, e }) => {
      on(e.a, () => 'own')
      on(e.b, () => registry.dispatchParallel(e.a))
    })
    const { values, outcomes } = await bus.request(e.b)
    expect(values).toEqual(['page from w#0', 'other', 'own'])
    expect(outcomes.map(({ thread }) => thread)).toEqual(['main', 'other#0', 'w#0'])
  })

  test('keeps its order', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    await start(bus, ({ on, e, note }) => on(e.a, (all) => all.forEach(note)))
    bus.emit(e.a, range(20_000))
    await bus.drain()
    expect(notes).toEqual(range(20_000))
  })

  test.each([1, 2])('can be awaited in the setup of %i threads', async (size) => {
    const bus = newBus()
    bus.on(e.b, () => bus.request(e.c))
    bus.on(e.c, () => 'config')
    const script = async ({ registry, on, e }) => {
      on(e.note, () => 'own')
      const got = [await registry.request(e.b), ...(await registry.dispatch(e.note)).values]
      on(e.a, () => got)
    }
    await start(bus, script, { size })
    expect(await bus.request(e.a)).toEqual(['config', 'own'])
  })
})

test('one handler a thread adds later runs on that thread', async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.b, () => void on(e.a, () => 'late')), { size: 3 })
  const [{ thread }] = (await bus.dispatch(e.b, undefined, { key: 1 })).outcomes
  for (const key of [undefined, 0, 'x']) {
    const { outcomes } = await bus.dispatchParallel(e.a, undefined, { key })
    expect(outcomes).toMatchObject([{ thread, value: 'late' }])
  }
})

test('a burst shares frames', async () => {
  const bus = newBus()
  await start(bus, logsAll)
  await warmUp(bus, e.a)
  const spies = [MessagePort, Worker].map(({ prototype }) => vi.spyOn(prototype, 'postMessage'))
  for (const n of range(10_000)) bus.emit(e.a, n)
  await bus.drain()
  const messages = spies.flatMap(({ mock }) => mock.calls).length
  expect(messages).toBeGreaterThan(1)
  expect(messages).toBeLessThan(500)
})

describe('events and lazy', () => {
  test('other events do not wait for the start', async () => {
    const bus = newBus()
    const latch = newLatch()
    const host = spawn(bus, ({ meet, data }) => meet(data), { data: latch, events: [e.a] })
    bus.on(e.b, () => 'page')
    expect([await bus.request(e.b), host.state]).toEqual(['page', 'starting'])
    await open(latch)
    await host.ready
  })

  test('a lazy host starts on the first of its events', async () => {
    const bus = newBus()
    const host = spawn(bus, ({ on, e }) => on(e.a, (n) => n), { events: [e.a], lazy: true })
    await bus.dispatch(e.b)
    expect([host.state, liveWorkers.size]).toEqual(['idle', 0])
    expect([await bus.request(e.a, 1), host.state]).toEqual([1, 'ready'])
  })
})

test('lifecycle events tell of each thread, on any thread', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  bus.on(lifecycle.stopped, (payload) => notes.push(payload))
  const script = ({ on, lifecycle, note }) => on(lifecycle.started, (payload) => note(payload))
  const host = await start(bus, script, { size: 2 })
  await until(() => notes.length === 2)
  await host.close()
  const threads = ['w#0', 'w#1'].map((thread) => ({ host: 'w', thread }))
  expect(notes.slice(0, 2)).toEqual(expect.arrayContaining(threads))
  expect(notes.slice(2)).toEqual(threads.map((it) => ({ ...it, reason: 'closed' })))
})

test('a handler built for another version does not run, in either direction', async () => {
  const bus = newBus()
  const { fresh } = defineEvents('v', { fresh: eventType({ version: 2 }) })
  await start(bus, ({ registry, on, e, defineEvents, eventType }) => {
    const { fresh } = defineEvents('v', { fresh: eventType() })
    on(fresh, () => 'stale')
    on(e.a, async () =>
      (await registry.dispatch(fresh)).outcomes.map((it) => it.value ?? it.error.code),
    )
  })
  bus.on(fresh, () => 'page')
  const { values, errors } = await bus.dispatchParallel(fresh)
  expect(values).toEqual(['page'])
  expect(errors).toMatchObject([
    { code: 'VERSION_MISMATCH', message: expect.stringMatching(/version 1.*version 2/) },
  ])
  expect(await bus.request(e.a)).toEqual(['VERSION_MISMATCH', 'stale'])
})

const schemaWorker = () =>
  new Worker(new URL('../fixtures/schemas.worker.js', import.meta.url), { type: 'module' })

describe.each([
  ['the page', echoAll],
  ['a worker', (bus) => bus.spawn(schemaWorker)],
  ['a pool', (bus) => bus.spawn(schemaWorker, { size: 2 })],
])('schemas on %s', (_, install) => {
  test.each(['zod', 'valibot'])('%s gives its output, or issues', async (library) => {
    const bus = newBus()
    install(bus)
    expect(await bus.request(checked[library], { items: ['1', '2'] })).toEqual({ items: [1, 2] })
    const error = await rejection(bus.request(checked[library], { items: ['1', true] }))
    expect(error).toMatchObject({
      code: 'INVALID_PAYLOAD',
      message: expect.stringMatching(/payload\.items\.1/),
    })
    expect(error.issues).toEqual([{ message: expect.any(String), path: ['items', 1] }])
    bus.emit(checked[library], null)
    await bus.drain()
    expect(takeReports()).toMatchObject([{ error: { code: 'INVALID_PAYLOAD' } }])
  })

  test('an async schema is refused, and says so', async () => {
    const bus = newBus()
    install(bus)
    expect((await rejection(bus.request(checked.slow, 'x'))).message).toMatch(/promise/)
    expect(await fate(bus.request(checked.slow, 'x'))).toBe('INVALID_PAYLOAD')
  })
})

test('a request whose page handler goes before its turn falls to a worker', async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, (list) => list))
  const remove = bus.on(e.a, async () => 'page', { concurrency: 1 })
  const payload = ['as sent']
  const calls = [bus.request(e.a), bus.request(e.a, payload)]
  remove()
  payload.pop()
  expect(await Promise.all(calls)).toEqual(['page', ['as sent']])
})
