import { lifecycle } from 'threadbus'
import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, range, rejection } from '../support/harness.ts'
import { start, takeReports, tracked, until, warmUp } from '../support/harness.ts'
import { isNode, scriptWorker } from '../support/workers.ts'

const mortal = ({ on, e, note, die, never }) => {
  on(e.a, (n) => n)
  // A turn later, the note follows the word that this run has begun, which frees the thread.
  on(e.b, () => setTimeout(() => note('began')) && never())
  on(e.c, die)
}

function stopsOf(bus) {
  const reasons = []
  bus.on(lifecycle.stopped, ({ reason }) => reasons.push(reason))
  return reasons
}

describe('a thread that ends', () => {
  test.each(['by itself', 'by terminate()'])(
    '%s fails what it had, and its replacement does what was queued',
    async (way) => {
      const bus = newBus()
      const [notes, stops] = [notesOf(bus), stopsOf(bus)]
      let worker
      const host = await start(bus, mortal, { factory: () => (worker = scriptWorker()) })
      const inFlight = rejection(bus.request(e.b))
      await until(() => notes.length)
      const fatal = fate(bus.request(way === 'by itself' ? e.c : e.a))
      const queued = range(20).map((n) => bus.request(e.a, n))
      if (way !== 'by itself') worker.terminate()

      expect(await inFlight).toMatchObject({
        code: 'WORKER_LOST',
        host: 'w',
        message: expect.stringMatching(/"w#0"/),
      })
      expect(await fatal).toBe('WORKER_LOST')
      expect(await Promise.all(queued)).toEqual(range(20))
      expect([notes, stops, host.state]).toEqual([['began'], ['lost'], 'ready'])
      expect(bus.metrics().threads).toMatchObject([{ restarts: 1, completed: 20 }])
    },
  )

  test.skipIf(isNode)('in mid-frame gives back the jobs that it had not begun', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, die }) => on(e.a, (n) => (n === 5 ? die() : n)))
    await warmUp(bus, e.a, 0)
    const fates = await Promise.all(range(10).map((n) => fate(bus.request(e.a, n))))
    expect(fates).toEqual([0, 1, 2, 3, 4, 'WORKER_LOST', 6, 7, 8, 9])
  })

  test('in mid-dispatch leaves a large payload for the next handler', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, die }) => [on(e.a, die), on(e.a, ({ length }) => length)])
    expect((await bus.dispatch(e.a, new Uint8Array(100_000))).values).toEqual([100_000])
  })

  test('still delivers what it sent just before', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    await start(bus, ({ on, e, note, die }) => on(e.a, (all) => all.forEach(note) ?? die()))
    expect([await fate(bus.request(e.a, range(500))), notes]).toEqual(['WORKER_LOST', range(500)])
  })

  test('again and again reaches the limit and stays failed', async () => {
    const bus = newBus()
    const host = await start(bus, mortal, { restart: { limit: 2, withinMs: 60_000 } })
    const fates = await Promise.all(range(6).map(() => fate(bus.request(e.c))))
    expect(fates).toEqual(Array(6).fill('WORKER_LOST'))
    expect(host.state).toBe('failed')
    expect(bus.metrics().threads).toMatchObject([{ state: 'failed', restarts: 2 }])
    expect(await rejection(bus.request(e.a))).toMatchObject({
      code: 'NO_HANDLER',
      message: expect.stringMatching(/"w#0"/),
    })
  })

  test('and cannot start again counts against the limit', async () => {
    const bus = newBus()
    let made = 0
    const factory = () => (made++ ? JSON.parse('{') : scriptWorker())
    const host = await start(bus, mortal, { factory, restart: { limit: 2 } })
    const fates = await Promise.all([bus.request(e.c), bus.request(e.a)].map(fate))
    expect([fates, made, host.state]).toEqual([['WORKER_LOST', 'WORKER_LOST'], 3, 'failed'])
    expect(takeReports().map(({ error }) => error.cause.name)).toEqual([
      'SyntaxError',
      'SyntaxError',
    ])
  })

  test('without restart leaves the rest of its pool working', async () => {
    const bus = newBus()
    await start(bus, mortal, { size: 2, restart: false })
    expect(await fate(bus.request(e.c, undefined, { key: 0 }))).toBe('WORKER_LOST')
    const calls = [undefined, 0, 1].map((key) => fate(bus.request(e.a, 'done', { key })))
    expect(await Promise.all(calls)).toEqual(['done', 'WORKER_LOST', 'done'])
  })

  test('keeps its keys, their order and its init for the replacement', async () => {
    const bus = newBus()
    const script = ({ on, e, die, data }) => {
      const log = [data]
      on(e.a, (n) => log.push(n) && [...log])
      on(e.c, die)
    }
    await start(bus, script, { size: 2, data: 'init' })
    const options = { key: 'doc' }
    const { thread } = (await bus.dispatch(e.a, 'before', options)).outcomes[0]
    void fate(bus.request(e.c, undefined, options))
    const results = await Promise.all(range(5).map((n) => bus.dispatchParallel(e.a, n, options)))
    expect(results.at(-1).outcomes).toMatchObject([{ thread, value: ['init', 0, 1, 2, 3, 4] }])
  })

  test('does not revive a spent once, and takes its later handlers with it', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, die }) => {
      on(e.a, () => void on(e.b, () => 'late'), { once: true })
      on(e.c, die)
    })
    await bus.request(e.a)
    const fates = await Promise.all([bus.request(e.c), bus.request(e.b)].map(fate))
    expect(fates).toEqual(['WORKER_LOST', 'WORKER_LOST'])
    expect([bus.handlerCount(e.a), bus.handlerCount(e.b)]).toEqual([0, 0])
  })
})

describe('a handler that loops for ever', () => {
  const loops = ({ on, e, meet }) => {
    on(e.a, (latch) => (latch ? meet(latch) : 'alive'))
    on(e.b, (_, { progress }) => {
      progress('looping')
      for (;;);
    })
  }

  test('timeout frees the caller, and close does not wait for the thread', async () => {
    const bus = newBus()
    const host = await start(bus, loops)
    expect(await fate(bus.request(e.b, undefined, { timeout: 200 }))).toBe('TIMEOUT')
    expect(bus.metrics().threads).toMatchObject([{ state: 'ready', restarts: 0 }])
    await bus.close()
    expect(host.state).toBe('closed')
  })

  const blocksLater = ({ on, e, meet, note }) => {
    on(e.a, () => 'alive')
    on(e.b, async (latch) => {
      await new Promise((resolve) => setTimeout(resolve, 5))
      note('blocking')
      meet(latch)
    })
  }

  test('nor does close wait for a cancelled one that blocks after an await', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    const host = await start(bus, blocksLater)
    const controller = new AbortController()
    bus.emit(e.b, newLatch(), { signal: controller.signal })
    await until(() => notes.length)
    controller.abort()
    await bus.close()
    expect(host.state).toBe('closed')
  })

  test('killAfter spares a thread that is blocked by a handler that nobody cancelled', async () => {
    const bus = newBus()
    const [notes, latch] = [notesOf(bus), newLatch()]
    await start(bus, blocksLater, { killAfter: 1 })
    const busy = bus.dispatch(e.b, latch)
    await until(() => notes.length)
    for (const timeout of [10, 50])
      expect(await fate(bus.request(e.a, 0, { timeout }))).toBe('TIMEOUT')
    await open(latch)
    expect((await busy).ok).toBe(true)
  })

  test('killAfter frees the thread', async () => {
    const bus = newBus()
    const stops = stopsOf(bus)
    await start(bus, loops, { killAfter: 20 })
    const controller = new AbortController()
    const options = { signal: controller.signal, onProgress: () => controller.abort('stop') }
    const calls = [bus.request(e.b, undefined, options), bus.request(e.a)].map(fate)
    expect([await Promise.all(calls), stops]).toEqual([['stop', 'alive'], ['killed']])
  })

  test.each([
    ['supersedes it', { supersede: 'search' }, { supersede: 'search' }, 'SUPERSEDED'],
    ['waits behind it', { timeout: 500 }, undefined, 'TIMEOUT'],
  ])(
    'a kill of a handler that was quick spares the call that %s',
    async (_, first, second, code) => {
      const bus = newBus()
      const notes = notesOf(bus)
      const script = ({ on, e, note }) =>
        on(e.a, (hangs) => {
          if (!hangs) return 'found'
          note('hanging')
          for (;;);
        })
      await start(bus, script, { killAfter: 20 })
      await warmUp(bus, e.a)
      const hung = fate(bus.request(e.a, true, first))
      await until(() => notes.length)
      expect([await fate(bus.request(e.a, false, second)), await hung]).toEqual(['found', code])
    },
  )

  test.each(['a', 'b'])(
    'a kill spares calls that wait for the concurrency of t.%s',
    async (name) => {
      const bus = newBus()
      const script = ({ on, e, never }) => {
        for (const event of [e.a, e.b]) on(event, (it) => it ?? never(), { concurrency: 1 })
      }
      await start(bus, script, { killAfter: 20 })
      for (const event of [e.a, e.b]) await bus.request(event, 'known')
      const running = name === 'b' ? [bus.request(e.b)] : []
      const hung = bus.request(e.a, undefined, { runTimeout: 100 })
      const waiting = range(3).map((n) => bus.request(e[name], n))
      const fates = await Promise.all([hung, ...waiting, ...running].map(fate))
      expect(fates).toEqual(['TIMEOUT', 0, 1, 2, ...running.map(() => 'WORKER_LOST')])
    },
  )

  test('kills use up the restart limit, and the error says so', async () => {
    const bus = newBus()
    const host = await start(bus, loops, { killAfter: 1, restart: { limit: 1 } })
    for (const _ of range(2)) {
      const controller = new AbortController()
      const options = { signal: controller.signal, onProgress: () => controller.abort('stop') }
      expect(await fate(bus.request(e.b, undefined, options))).toBe('stop')
    }
    const { message } = await rejection(bus.request(e.a))
    expect([message, host.state]).toEqual([expect.stringContaining('restart.limit'), 'failed'])
  })

  test('a short burst of emits is heard while its handler blocks the thread', async () => {
    const bus = newBus()
    const [notes, latch] = [notesOf(bus), newLatch()]
    await start(bus, ({ on, e, note, meet }) =>
      on(e.a, (latch) => {
        for (let n = 0; n < 16; n++) note(n)
        meet(latch)
      }),
    )
    bus.emit(e.a, latch)
    await until(() => notes.length === 16)
    expect(notes).toEqual(range(16))
    await open(latch)
    await bus.drain()
  })

  test('killAfter spares a busy thread whose cancelled job has not begun', async () => {
    const bus = newBus()
    await start(bus, loops, { killAfter: 1 })
    await warmUp(bus, e.a)
    const latch = newLatch()
    const busy = bus.request(e.a, latch)
    for (const timeout of [20, 100]) {
      expect(await fate(bus.request(e.a, undefined, { timeout }))).toBe('TIMEOUT')
    }
    await open(latch)
    await busy
    expect(bus.metrics().threads[0].restarts).toBe(0)
  })
})

test.each([
  [
    'throws',
    ({ on, e }) =>
      on(
        e.a,
        (go) =>
          void (
            go &&
            setTimeout(() => {
              throw new RangeError('stray')
            })
          ),
      ),
  ],
  ['rejects', ({ on, e }) => on(e.a, (go) => void (go && Promise.reject(new RangeError('stray'))))],
])('a worker that %s outside any handler is heard, and work goes on', async (_, script) => {
  const bus = newBus()
  await start(bus, script)
  await bus.request(e.a, true)
  await until(() => tracked.reports.length)
  await bus.request(e.a, false)
  const [report, ...others] = takeReports()
  expect([report.thread, report.tag, others]).toEqual(['w#0', undefined, []])
  // Node ends such a worker, so there it is a loss with that cause.
  expect(isNode ? report.error.cause : report.error).toMatchObject({
    name: 'RangeError',
    message: 'stray',
  })
  expect(bus.metrics().threads[0].restarts).toBe(isNode ? 1 : 0)
})

test('a throw outside any handler costs none of the work that its thread holds', async () => {
  const bus = newBus()
  const script = ({ on, e }) =>
    on(e.a, (n) => {
      if (n === 5)
        setTimeout(() => {
          throw new RangeError('stray')
        })
      for (const end = performance.now() + 2; performance.now() < end;);
      return n
    })
  // Bun's news of the error races the thread's last words, so one round could pass by luck.
  for (const _ of range(5)) {
    const host = await start(bus, script)
    await bus.request(e.a, 0)
    const calls = range(50).map((n) => fate(bus.request(e.a, n)))
    expect(await Promise.all(calls)).toEqual(range(50))
    await until(() => tracked.reports.length)
    expect(takeReports()).toHaveLength(1)
    await host.close()
  }
})
