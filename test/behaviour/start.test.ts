import { BusError } from 'threadbus'
import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, rejection } from '../support/harness.ts'
import { spawn, start, takeReports, until } from '../support/harness.ts'
import { isNode, isWebKit, rawWorker, scriptWorker, Worker } from '../support/workers.ts'

const missing = isNode ? '/no/such/worker.js' : '/no-such-worker.js'
const hello = (version) =>
  `(globalThis.process?.getBuiltinModule('worker_threads').parentPort ?? self)
     .postMessage(['threadbus', ${version}]); setInterval(() => {}, 1000)`
const throwsAfterServe = () =>
  new Worker(new URL('../fixtures/throws-after-serve.worker.js', import.meta.url), {
    type: 'module',
  })
// WebKit tells nobody of a throw after a top-level await, so there only the deadline can.
const lateThrow = isWebKit ? [{ startTimeout: 500 }, /serve\(\)/] : [{}, /later/]
const failingSetup = { source: '() => Promise.reject(new Error("no database"))' }

describe('a host that cannot start', () => {
  test.each([
    ['is missing', () => new Worker(missing, { type: 'module' }), {}, /did not load|Cannot find/],
    ['has a syntax error', () => rawWorker('let let'), {}, /did not load|let|SyntaxError|reserved/],
    ['throws while loading', () => rawWorker('throw new Error("at load")'), {}, /at load/],
    ['throws after an await', () => rawWorker('await 0; throw new Error("later")'), ...lateThrow],
    ['throws after serve', throwsAfterServe, {}, /broke after serve/],
    ['has a setup that rejects', scriptWorker, { init: failingSetup, size: 2 }, /no database/],
    [
      'never serves',
      () => rawWorker('setInterval(() => {}, 1000)'),
      { startTimeout: 200 },
      /serve\(\)/,
    ],
    ['has a factory that throws', () => JSON.parse('{'), {}, /JSON/],
    ['has a factory that gives no worker', () => undefined, {}, /a new Worker/],
    ['has an init that cannot be cloned', scriptWorker, { init: { f() {} } }, /init\.f/],
    ['speaks another protocol', () => rawWorker(hello(999)), {}, /protocol version 999/],
  ])('because it %s fails all that waited, and no more', async (_, factory, options, cause) => {
    const bus = newBus()
    await start(bus, ({ on, e }) => on(e.b, () => 'fine'), { name: 'good' })
    const host = bus.spawn(factory, { name: 'bad', ...options })
    const waited = [rejection(host.ready), rejection(bus.request(e.a))]
    const [mixed, answerable] = [bus.dispatchParallel(e.b), bus.request(e.b)]
    bus.emit(e.a)

    const [error, same] = await Promise.all(waited)
    expect(error).toBeInstanceOf(BusError)
    expect(error).toMatchObject({ code: 'START_FAILED', host: 'bad', cause: expect.anything() })
    expect(error.message).toContain('"bad"')
    expect(error.message).toMatch(cause)
    expect(same).toBe(error)
    expect(await mixed).toMatchObject({ values: ['fine'], errors: [error] })
    expect(await answerable).toBe('fine')
    expect(takeReports()).toMatchObject([{ error, tag: 't.a' }])
    expect(host.state).toBe('failed')
    expect(await rejection(bus.request(e.a))).toMatchObject({ code: 'NO_HANDLER', cause: error })
  })

  test('is reported if nobody looks at ready, and not retried', async () => {
    const bus = newBus()
    let made = 0
    const host = bus.spawn(() => ++made && rawWorker('throw new Error("at load")'))
    await until(() => host.state === 'failed')
    expect(takeReports()).toMatchObject([{ error: { code: 'START_FAILED' }, thread: 'worker#0' }])
    expect(made).toBe(1)
  })
})

test('a worker that awaits at its top level loses nothing', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  bus.spawn(
    () => new Worker(new URL('../fixtures/awaits.worker.js', import.meta.url), { type: 'module' }),
  )
  expect([await bus.request(e.a, 21), notes]).toEqual([42, ['sent before serve']])
})

test('a call that waits for a start can time out', async () => {
  const bus = newBus()
  const latch = newLatch()
  const script = ({ on, e, meet, data }) => on(e.a, () => 1) && meet(data)
  spawn(bus, script, { data: latch })
  const calls = [bus.request(e.a, 1, { timeout: 10 }), bus.request(e.a)].map(fate)
  expect(await calls[0]).toBe('TIMEOUT')
  await open(latch)
  expect(await calls[1]).toBe(1)
})

describe('closing', () => {
  const echo = ({ on, e }) => on(e.a, (n) => n)

  test.each(['bus.close', 'bus.terminate', 'host.close', 'host.terminate'])(
    'mount, %s twice during start-up, and mount again',
    async (way) => {
      const [target, method] = way.split('.')
      let bus = newBus()
      const host = spawn(bus, echo, { size: 2 })
      const closers = [1, 2].map(() => ({ bus, host })[target][method]())
      if (target === 'bus') bus = newBus()
      spawn(bus, echo)
      expect(await bus.request(e.a, 1)).toBe(1)
      await Promise.all(closers)
      expect([host.state, await fate(host.ready)]).toEqual(['closed', 'CLOSED'])
    },
  )

  test.each(['bus', 'host'])(
    '%s.close during start-up first does what was sent',
    async (target) => {
      const bus = newBus()
      const host = spawn(bus, echo)
      const calls = [bus.request(e.a, 1), bus.dispatch(e.a, 2)]
      await { bus, host }[target].close()
      expect(await Promise.all(calls)).toMatchObject([1, { values: [2] }])
    },
  )

  test('teardown runs on each thread, after the last event, and can still send', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    const script = ({ on, e, note, onTeardown }) => {
      on(e.a, async () => note(await Promise.resolve('event')))
      onTeardown(async () => {
        note(await Promise.resolve('teardown'))
        throw new Error('untidy')
      })
    }
    await start(bus, script, { size: 2 })
    bus.emit(e.a)
    await bus.close()
    expect(notes).toEqual(['event', 'teardown', 'teardown'])
    expect(takeReports().map(({ error }) => error.message)).toEqual(['untidy', 'untidy'])
  })

  test('a closing host takes no new work, and the others go on', async () => {
    const bus = newBus()
    const host = await start(bus, echo)
    await start(bus, ({ on, e }) => on(e.a, () => 'second'))
    const [before, closed, after] = [bus.request(e.a, 1), host.close(), bus.request(e.a, 2)]
    expect(host.state).toBe('closing')
    expect(await Promise.all([before, closed, after])).toEqual([1, undefined, 'second'])
  })

  test.each(['a handler', 'a teardown'])(
    'a timeout ends a close that %s holds up',
    async (what) => {
      const bus = newBus()
      await start(bus, ({ on, e, never, onTeardown }) => [on(e.a, never), onTeardown(never)])
      const call = what === 'a handler' ? fate(bus.request(e.a)) : 'CLOSED'
      await bus.close({ timeout: 30 })
      expect(await call).toBe('CLOSED')
    },
  )
})

test("terminating an idle bus reports nothing, though a host observes the others' ends", async () => {
  const bus = newBus()
  for (const name of ['one', 'two'])
    await start(bus, ({ registry }) => registry.onAny(() => {}), { name })
  await bus.drain()
  bus.terminate()
  expect(takeReports()).toEqual([])
})
