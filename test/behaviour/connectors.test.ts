import { lifecycle } from 'threadbus'
import { wrap } from 'threadbus/direct'
import { remote } from 'threadbus/services'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { fate, newBus, range, rejection, takeReports, until } from '../support/harness.ts'
import { kinds, newGate, newLine } from '../support/line.ts'

/** Collects the library's back-offs, and runs each at once. */
function skipBackOffs() {
  const { setTimeout } = globalThis
  const delays = []
  vi.spyOn(globalThis, 'setTimeout').mockImplementation((run, ms, ...args) => {
    if (!/#(restart|onLost|vacate)\b|\bbackOff/.test(new Error().stack))
      return setTimeout(run, ms, ...args)
    delays.push(ms)
    return setTimeout(run)
  })
  return delays
}

describe.each(kinds)('$kind', ({ serve, call }) => {
  /** `through` stands between the caller and the line's connector. */
  function connected(options, through = (connect) => connect, serveOptions) {
    const [line, gate, ran] = [newLine(), newGate(), []]
    const object = {
      echo: (value) => (ran.push(value), value),
      wait: (value) => (ran.push(value), gate.opened.then(() => value)),
      open: () => remote({ echo: (value) => value }),
      async *count() {
        yield 1
        await new Promise(() => {})
      },
    }
    serve(object, { accept: line.accept, ...serveOptions })
    return { ...call(through(line.connect), options), made: line.made, gate, ran }
  }

  /** Fails so many attempts, in each way that a connector can. */
  const failing = (count) => (connect) => (signal) => {
    if (count-- <= 0) return connect(signal)
    if (count % 2) throw new Error('refused')
    return Promise.reject(new Error('refused'))
  }

  test('a loss fails what was begun, with its cause, and the same client goes on', async () => {
    const { api, end, made, ran } = connected()
    const lost = rejection(api.wait('begun'))
    await until(() => ran.length)
    const cause = new Error('the cable was cut')
    made[0].cut(cause)
    const later = [1, 2, 3].map((it) => api.echo(it))
    expect(end.state).toBe('restarting')
    expect(await lost).toMatchObject({ code: 'WORKER_LOST', cause })
    expect(await Promise.all(later)).toEqual([1, 2, 3])
    expect([ran, end.state]).toEqual([['begun', 1, 2, 3], 'ready'])
    expect(made.map(({ signal }) => signal.aborted)).toEqual([true, false])
    await made[0].over
  })

  test('a call whose reply was lost is never sent again, though it had waited for its place', async () => {
    const { api, made, gate, ran } = connected({}, undefined, { concurrency: 1 })
    const calls = [api.wait(0), ...range(5).map((it) => api.echo(it + 1))].map(fate)
    await until(() => ran.length)
    made[0].deafen()
    gate.open()
    await until(() => ran.length > 1)
    made[0].cut()
    const fates = await Promise.all(calls)
    await api.echo('last')
    expect(fates.slice(0, 2)).toEqual(['WORKER_LOST', 'WORKER_LOST'])
    expect(ran).toEqual([...new Set(ran)])
  })

  test('a loss ends its streams, and its handles do not reach the next connection', async () => {
    const { api, made } = connected()
    const handle = await api.open()
    const items = api.count()[Symbol.asyncIterator]()
    await items.next()
    made[0].cut()
    expect(await fate(items.next())).toBe('WORKER_LOST')
    expect(await (await api.open()).echo(1)).toBe(1)
    expect(await fate(handle.echo(1))).toBe('CLOSED')
  })

  test('calls wait, in order, through failed attempts, the first too, with a back-off', async () => {
    const delays = skipBackOffs()
    const { api, end, ran } = connected({}, failing(5))
    await Promise.all([end.ready, ...range(3).map((it) => api.echo(it))])
    expect([ran, delays]).toEqual([range(3), [200, 400, 800, 1600]])
  })

  test('past restart.limit, a first connection fails with the cause', async () => {
    skipBackOffs()
    const { api, end, made } = connected({ restart: { limit: 2 } }, failing(3))
    const error = { code: 'START_FAILED', cause: { message: 'refused' } }
    expect(await Promise.all([end.ready, api.echo()].map(rejection))).toMatchObject([error, error])
    expect([end.state, made.length]).toEqual(['failed', 0])
  })

  test('failed attempts count only while they come in a row', async () => {
    skipBackOffs()
    let failures = 2
    const through = (connect) => (signal) => failing(failures--)(connect)(signal)
    const { api, end, made } = connected({ restart: { limit: 2 } }, through)
    for (const next of [2, 2, 3]) {
      expect(await api.echo(1)).toBe(1)
      failures = next
      made.at(-1).cut()
    }
    const error = await rejection(api.echo(1))
    expect(error).toMatchObject({ code: 'WORKER_LOST', cause: { message: 'refused' } })
    expect([end.state, made.length]).toEqual(['failed', 3])
    takeReports()
  })

  test('a port that never greets is a failed attempt, and is closed', async () => {
    const { port1: silent } = new MessageChannel()
    const close = vi.spyOn(silent, 'close')
    const ports = [silent]
    const through = (connect) => (signal) => ports.pop() ?? connect(signal)
    const { api } = connected({ startTimeout: 300 }, through)
    expect(await api.echo(1)).toBe(1)
    expect(close).toHaveBeenCalled()
  })

  test('losses are neither counted nor reported, but quick ones back off', async () => {
    const delays = skipBackOffs()
    const { api, made } = connected({ restart: { limit: 1 } })
    vi.spyOn(performance, 'now').mockReturnValue(0)
    for (const n of range(10)) {
      expect(await api.echo(n)).toBe(n)
      made[n].cut()
    }
    await api.echo()
    expect(delays).toEqual([25, 50, 100, 200, 400, 800, 1600, 2000, 2000])
    performance.now.mockReturnValue(5000)
    made[10].cut()
    await api.echo()
    expect(delays).toHaveLength(9)
  })

  test('lazy: it connects only for a call, also after a loss', async () => {
    const { api, end, made } = connected({ lazy: true })
    for (const n of range(3)) {
      await until(() => end.state === 'idle')
      expect(made).toHaveLength(n)
      expect(await api.echo(n)).toBe(n)
      made[n].cut()
    }
  })

  test('lazy: a call waits through failed attempts', async () => {
    skipBackOffs()
    let failures = 2
    const through = (connect) => (signal) => failing(failures--)(connect)(signal)
    const { api, made } = connected({ lazy: true }, through)
    expect(await api.echo(1)).toBe(1)
    failures = 2
    made[0].cut()
    expect(await api.echo(2)).toBe(2)
  })

  test('restart: false makes one attempt, and one connection', async () => {
    const refused = connected({ restart: false }, failing(1))
    expect(await fate(refused.end.ready)).toBe('START_FAILED')
    const { api, end, made } = connected({ restart: false })
    await api.echo()
    made[0].cut()
    await rejection(api.echo())
    expect([end.state, made.length]).toEqual(['failed', 1])
    expect(takeReports()).toMatchObject([{ error: { code: 'WORKER_LOST' } }])
  })

  describe.each(['first', 'later'])('during a %s attempt', (which) => {
    async function attempting() {
      const [late, signals] = [newGate(), []]
      let prompt = which === 'later'
      const it = connected({}, (connect) => async (signal) => {
        if (!prompt) await (signals.push(signal), late.opened)
        prompt = false
        return connect(signal)
      })
      if (which === 'later') await it.end.ready.then(() => it.made[0].cut())
      await until(() => signals.length)
      return { ...it, late, signal: signals[0] }
    }

    test.each(['close', 'terminate'])(
      '%s aborts the signal, and a late port is closed',
      async (way) => {
        const { api, end, made, late, signal } = await attempting()
        const waiting = way === 'terminate' && fate(api.echo())
        await end[way]()
        expect([signal.aborted, end.state, await waiting]).toEqual([
          true,
          'closed',
          waiting && 'CLOSED',
        ])
        const count = made.length
        late.open()
        await until(() => made[count])
        // The far side lets go too, though a browser's port has no `close` event.
        await made[count].over
      },
    )

    test('close lets the calls that wait be answered', async () => {
      const { api, end, late } = await attempting()
      const [waiting, closed] = [api.echo(1), end.close()]
      late.open()
      expect(await waiting).toBe(1)
      await closed
    })

    test('close gives up on them at its timeout', async () => {
      const { api, end, signal } = await attempting()
      const waiting = fate(api.echo(1))
      await end.close({ timeout: 1 })
      expect([await waiting, signal.aborted]).toEqual(['CLOSED', true])
    })
  })

  test('the far side lets go of a connection that ends before its greeting is read', async () => {
    const { end, made } = connected()
    end.terminate()
    await expect(made[0].over).resolves.toBeUndefined()
  })

  test('close during a back-off makes no further attempt', async () => {
    const connector = vi.fn(() => Promise.reject(new Error('refused')))
    const { end } = call(connector)
    await until(() => connector.mock.calls.length > 1)
    const attempts = connector.mock.calls.length
    await end.close()
    expect([end.state, connector.mock.calls.length]).toEqual(['closed', attempts])
  })

  test("close awaits the port's own close, and only then aborts the signal", async () => {
    const { end, made } = connected()
    await end.ready
    const [{ near, signal, over }] = made
    const closing = newGate()
    near.close = vi.fn(() => closing.opened)
    const closed = end.close()
    await over
    expect([near.close.mock.calls.length, signal.aborted, end.state]).toEqual([1, false, 'closing'])
    closing.open()
    await closed
    expect(signal.aborted).toBe(true)
    MessagePort.prototype.close.call(near)
  })

  test('another protocol is VERSION_MISMATCH, and is not tried again', async () => {
    const connector = vi.fn(() => {
      const { port1, port2 } = new MessageChannel()
      port2.postMessage(['threadbus', 0])
      return port1
    })
    const { api, end } = call(connector)
    const fates = await Promise.all([end.ready, api.echo()].map(fate))
    expect(fates).toEqual(['VERSION_MISMATCH', 'VERSION_MISMATCH'])
    expect(connector).toHaveBeenCalledOnce()
  })

  test.each([false, true])(
    'at `closing`, calls finish, and none is lost (lazy: %s)',
    async (lazy) => {
      const { api, made, gate, ran } = connected({ lazy })
      const running = api.wait('running')
      await until(() => ran.length)
      made[0].far.dispatchEvent(new Event('closing'))
      // The news is ahead of this reply.
      await api.echo('crossing')
      const later = api.echo('later')
      expect(made[0].signal.aborted).toBe(false)
      gate.open()
      expect(await Promise.all([running, later])).toEqual(['running', 'later'])
      await made[0].over
      expect(await api.echo('last')).toBe('last')
      expect([made.length, ran]).toEqual([2, ['running', 'crossing', 'later', 'last']])
    },
  )

  test('a loss while it takes its leave after `closing` is as routine as any other', async () => {
    const { api, made } = connected()
    await api.echo('first')
    const [{ near, far, signal, cut }] = made
    near.postMessage = () => queueMicrotask(cut)
    far.dispatchEvent(new Event('closing'))
    await until(() => signal.aborted)
    cut()
    expect([await api.echo('next'), takeReports()]).toEqual(['next', []])
  })

  test('what is no port fails the attempt, and says so', async () => {
    const { end } = call(async () => ({ postMessage() {}, close() {} }), { restart: false })
    expect((await rejection(end.ready)).message).toMatch(/addEventListener\(\) or on\(\)/)
  })

  test.runIf(globalThis.document).each([
    ['pagehide', 'pageshow', globalThis],
    ['freeze', 'resume', globalThis.document],
  ])('a page hangs up at %s, and connects again at %s', async (away, back, target) => {
    const { api, made, ran } = connected()
    const tell = (type) => target.dispatchEvent(new PageTransitionEvent(type, { persisted: true }))
    onTestFinished(() => tell(back))
    const lost = fate(api.wait())
    await until(() => ran.length)
    tell(away)
    const waiting = api.echo(1)
    await made[0].over
    expect([await lost, made.length]).toEqual(['WORKER_LOST', 1])
    tell(back)
    expect([await waiting, made.length]).toEqual([1, 2])
  })
})

test('lifecycle tells of each loss and each new connection', async () => {
  const [{ serve, call }] = kinds
  const [line, news] = [newLine(), []]
  serve({ echo() {} }, { accept: line.accept })
  const { bus, api, end } = call(line.connect)
  bus.on(lifecycle.started, ({ thread }) => void news.push(thread))
  bus.on(lifecycle.stopped, ({ reason }) => void news.push(reason))
  await api.echo()
  line.made[0].cut()
  await api.echo()
  await end.close()
  await bus.drain()
  expect(news).toEqual(['far#0', 'lost', 'far#0', 'closed'])
})

test('each end of the other kind is refused at once', async () => {
  for (const [{ serve }, { call }] of [kinds, kinds.toReversed()]) {
    const line = newLine()
    serve({ echo() {} }, { accept: line.accept })
    const { end } = call(line.connect)
    expect((await rejection(end.ready)).message).toMatch(/cannot talk to/)
    expect(line.made).toHaveLength(1)
    await line.made[0].over
  }
  takeReports()
})

test('a port that cannot be listened to is a TypeError', () => {
  const deaf = { postMessage() {}, start() {}, close() {} }
  for (const use of [newBus().attach, wrap]) {
    expect(() => use(deaf)).toThrow(TypeError)
    expect(() => use(deaf)).toThrow(/a port with addEventListener\(\) or on\(\)/)
  }
})
