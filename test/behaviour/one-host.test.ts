import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, range, rejection } from '../support/harness.ts'
import { spawn, start, takeReports, until } from '../support/harness.ts'

/** Answers with its name, and notes each run. A latch holds up its start. */
const named = ({ registry, on, e, meet, note, data: { name, latch, observes } }) => {
  if (latch) meet(latch)
  if (observes) registry.onAny(({ tag }) => void (tag === e.a.tag && note(`${name} saw it`)))
  on(e.a, () => {
    note(name)
    return name
  })
  on(e.b, () => [name, name])
}

const spawnNamed = (bus, name, { latch, observes, ...options } = {}) =>
  spawn(bus, named, { name, data: { name, latch, observes }, ...options })

async function startNamed(bus, ...names) {
  const hosts = names.map((name) => spawnNamed(bus, name))
  await Promise.all(hosts.map(({ ready }) => ready))
  return hosts
}

async function itemsOf(stream) {
  const items = []
  for await (const item of stream) items.push(item)
  return items
}

describe.each([
  ['a bus', (bus) => bus],
  ['a scope', (bus) => bus.scope()],
  ['a nested scope', (bus) => bus.scope().scope()],
])('the option `to`, on %s', (_name, senderOn) => {
  test("gives the event to that host's handlers alone", async () => {
    const bus = newBus()
    const [sender, notes] = [senderOn(bus), notesOf(bus)]
    const [, to] = await startNamed(bus, 'left', 'right')
    for (const messenger of new Set([bus, sender])) {
      for (const event of [e.a, e.b])
        messenger.on(event, () => notes.push('page'), { priority: 99 })
    }
    expect(await sender.request(e.a, 1, { to })).toBe('right')
    for (const method of ['dispatch', 'dispatchParallel']) {
      const { outcomes } = await sender[method](e.a, 1, { to })
      expect(outcomes).toMatchObject([{ value: 'right', thread: 'right#0' }])
    }
    expect(await itemsOf(sender.requestStream(e.b, 1, { to }))).toEqual(['right', 'right'])
    sender.emit(e.a, 1, { to })
    await bus.drain()
    expect(notes).toEqual(range(4).map(() => 'right'))
  })

  test('is seen by middleware and by observers on any thread', async () => {
    const bus = newBus()
    const [sender, notes] = [senderOn(bus), notesOf(bus)]
    await spawnNamed(bus, 'left', { observes: true }).ready
    const [to] = await startNamed(bus, 'right')
    bus.use(({ tag }) => void (tag === e.a.tag && notes.push('middleware')))
    sender.onAny(({ tag }) => void (tag === e.a.tag && notes.push('observer')))
    const next = bus.next(e.a)
    await sender.request(e.a, 7, { to })
    await bus.drain()
    expect(await next).toBe(7)
    expect(notes.toSorted()).toEqual(['left saw it', 'middleware', 'observer', 'right'])
  })

  test('can be blocked by middleware', async () => {
    const bus = newBus()
    const [to] = await startNamed(bus, 'right')
    bus.use(({ tag }) => tag !== e.a.tag)
    expect(await fate(senderOn(bus).request(e.a, 1, { to }))).toBe('BLOCKED')
  })

  test('finds no handler that is elsewhere', async () => {
    const bus = newBus()
    const sender = senderOn(bus)
    await start(bus, ({ on, e }) => on(e.c, () => 'other host'))
    sender.on(e.c, () => 'page')
    const to = spawnNamed(bus, 'right')
    for (const _ of ['starting', 'running']) {
      expect(await fate(sender.request(e.c, 1, { to }))).toBe('NO_HANDLER')
      expect(await fate(itemsOf(sender.requestStream(e.c, 1, { to })))).toBe('NO_HANDLER')
      expect((await sender.dispatch(e.c, 1, { to })).outcomes).toEqual([])
    }
  })

  test.each(['close', 'terminate'])('is CLOSED after its host has had %s()', async (method) => {
    const bus = newBus()
    const [sender, notes] = [senderOn(bus), notesOf(bus)]
    const [, to] = await startNamed(bus, 'left', 'right')
    const ending = to[method]()
    expect(await fate(sender.request(e.a, 1, { to }))).toBe('CLOSED')
    await ending
    for (const send of [sender.request, sender.dispatch, sender.dispatchParallel])
      expect(await fate(send(e.a, 1, { to }))).toBe('CLOSED')
    expect(await fate((async () => sender.emit(e.a, 1, { to }))())).toBe('CLOSED')
    expect(await fate(itemsOf(sender.requestStream(e.b, 1, { to })))).toBe('CLOSED')
    await bus.drain()
    expect(notes).toEqual([])
  })

  test("is a TypeError for another bus's host, and for what is no host", async () => {
    const bus = newBus()
    const [sender, notes] = [senderOn(bus), notesOf(bus)]
    const [[own], [foreign]] = await Promise.all([bus, newBus()].map((it) => startNamed(it, 'w')))
    for (const to of [foreign, own.name, { name: own.name }, 0]) {
      expect(() => sender.emit(e.a, 1, { to })).toThrow(TypeError)
      expect(() => sender.requestStream(e.b, 1, { to })).toThrow(TypeError)
      for (const send of [sender.request, sender.dispatch, sender.dispatchParallel])
        expect(await rejection(send(e.a, 1, { to }))).toBeInstanceOf(TypeError)
    }
    await bus.drain()
    expect(notes).toEqual([])
  })

  test("waits for that host's start", async () => {
    const bus = newBus()
    const [sender, latch] = [senderOn(bus), newLatch()]
    const [left] = await startNamed(bus, 'left')
    const to = spawnNamed(bus, 'right', { latch })
    const calls = [sender.request(e.a, 1, { to }), sender.dispatch(e.a, 1, { to })]
    expect(await sender.request(e.a, 1, { to: left })).toBe('left')
    await open(latch)
    expect(await Promise.all(calls)).toMatchObject(['right', { values: ['right'] }])
  })

  test("waits for no other host's start", async () => {
    const bus = newBus()
    const [sender, notes, latch] = [senderOn(bus), notesOf(bus), newLatch()]
    const slow = spawnNamed(bus, 'left', { latch })
    const to = spawnNamed(bus, 'right')
    expect(await sender.request(e.a, 1, { to })).toBe('right')
    for (const send of [sender.dispatch, sender.dispatchParallel])
      expect((await send(e.a, 1, { to })).values).toEqual(['right'])
    sender.emit(e.a, 1, { to })
    await until(() => notes.length === 4)
    expect(slow.state).toBe('starting')
    await open(latch)
    await bus.drain()
    expect(notes).toEqual(range(4).map(() => 'right'))
  })
})

describe('the option `to`', () => {
  test('starts its own lazy host, and no other', async () => {
    const bus = newBus()
    const [other, to] = ['left', 'right'].map((name) =>
      spawnNamed(bus, name, { lazy: true, events: [e.a] }),
    )
    expect(await bus.request(e.a, 1, { to })).toBe('right')
    expect(other.state).toBe('idle')
  })

  test('keeps its place among calls that have none', async () => {
    const bus = newBus()
    const to = spawn(bus, ({ on, e }) => {
      const seen = []
      on(e.a, (n) => void seen.push(n))
      on(e.b, () => seen.splice(0))
    })
    for (const _ of ['starting', 'running']) {
      for (const n of range(200)) bus.emit(e.a, n, n % 3 ? undefined : { to })
      expect(await bus.request(e.b, undefined, { to })).toEqual(range(200))
    }
  })

  test('keeps a burst for two hosts apart', async () => {
    const bus = newBus()
    const script = ({ on, e }) => {
      const seen = []
      on(e.a, (n) => void seen.push(n))
      on(e.b, () => seen)
    }
    const hosts = await Promise.all(['even', 'odd'].map((name) => start(bus, script, { name })))
    const options = {}
    for (const n of range(4000)) bus.emit(e.a, n, Object.assign(options, { to: hosts[n % 2] }))
    for (const [rest, to] of hosts.entries())
      expect(await bus.request(e.b, undefined, { to })).toEqual(
        range(2000).map((n) => 2 * n + rest),
      )
  })

  test('goes with a key, and with a broadcast', async () => {
    const bus = newBus()
    await startNamed(bus, 'left')
    const to = spawnNamed(bus, 'right', { size: 2 })
    const threadsOf = async (options) =>
      (await bus.dispatchParallel(e.b, 1, { to, ...options })).outcomes.map(({ thread }) => thread)
    expect((await threadsOf({ broadcast: true })).toSorted()).toEqual(['right#0', 'right#1'])
    const keyed = await Promise.all(range(6).map(() => threadsOf({ key: 'doc' })))
    expect([...new Set(keyed.flat())]).toEqual([expect.stringMatching(/^right#/)])
  })

  test('lets a request fall back within its host, and no further', async () => {
    const bus = newBus()
    await startNamed(bus, 'left')
    const to = spawn(bus, ({ on, e }) => {
      for (const name of ['first', 'second']) on(e.a, () => name, { name, once: true })
    })
    const replies = await Promise.all(range(3).map(() => fate(bus.request(e.a, 1, { to }))))
    expect(replies).toEqual(['first', 'second', 'NO_HANDLER'])
  })

  test('is not troubled by another host that is full, or has failed', async () => {
    const bus = newBus()
    const latch = newLatch()
    const [to] = await startNamed(bus, 'right')
    const script = ({ on, e, die }) => on(e.b, () => new Promise(die))
    await start(bus, script, { restart: false }).then((to) => fate(bus.request(e.b, 1, { to })))
    const full = spawnNamed(bus, 'left', { latch, maxQueued: 1 })
    bus.emit(e.b, 1, { to: full })
    expect(await bus.dispatch(e.b, 1, { to })).toMatchObject({ ok: true, outcomes: [{}] })
    bus.emit(e.b, 1, { to })
    await open(latch)
    await bus.drain()
    expect(takeReports()).toEqual([])
  })

  test('means nothing when it is undefined', async () => {
    const bus = newBus()
    await startNamed(bus, 'left', 'right')
    expect((await bus.dispatch(e.a, 1, { to: undefined })).values).toEqual(['left', 'right'])
  })

  test('is a TypeError on a registry', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    await start(bus, ({ registry, on, e }) =>
      on(e.a, (method) => registry[method](e.note, 'sent', { to: { name: 'w' } })),
    )
    for (const method of ['emit', 'request', 'dispatch', 'dispatchParallel', 'requestStream']) {
      const error = await rejection(bus.request(e.a, method))
      expect(error).toBeInstanceOf(TypeError)
      expect(error.message).toMatch(/\bto\b/)
    }
    await bus.drain()
    expect(notes).toEqual([])
  })
})
