// The scheduler's rules, on real threads. The model test checks the same rules on simulated ones.
import { lifecycle, Priority } from 'threadbus'
import { describe, expect, test } from 'vitest'
import { e, fate, newBus, newLatch, notesOf, open, range, rejection } from '../support/harness.ts'
import { MANY_TRIPS, spawn, start, takeReports, until } from '../support/harness.ts'

const KiB = 1024
const MiB = 1024 * KiB
const AWAITED = ['request', 'dispatch', 'dispatchParallel']

const cross = (rows, columns) => rows.flatMap((row) => columns.map((column) => [row, column]))

/** The replies of a request or a dispatch, with each failure as its code. */
const repliesOf = (result) => result.outcomes?.map((it) => it.error?.code ?? it.value) ?? [result]

describe('calls start in the order sent', () => {
  /** The runs of `a` last until `b` comes, which can pass them since their limit is reached. */
  const gated = ({ on, e, data }) => {
    const started = []
    let release
    const gate = new Promise((resolve) => (release = resolve))
    const handle = async ({ n, port }) => {
      started.push(n)
      port?.close()
      await gate
    }
    on(e.a, handle, { concurrency: data })
    on(e.b, () => release())
    on(e.c, () => started)
  }

  async function startsOf(bus, send) {
    const options = { key: 'file' }
    await Promise.all([...send(options), bus.request(e.b, undefined, options)])
    return bus.request(e.c, undefined, options)
  }

  test.each([
    ['one large call', [10, 3 * MiB, 10], 1, 1],
    ['one large call in a pool', [10, 3 * MiB, 10], 1, 2],
    ['two runs at a time', [10, 10, 3 * MiB, 10, 3 * MiB, 10], 2, 1],
    ['many megabytes in all', [10, ...range(20).flatMap(() => [2 * MiB - KiB, 10])], 1, 1],
  ])('under a concurrency, with %s', async (_name, sizes, concurrency, size) => {
    const bus = newBus()
    await start(bus, gated, { data: concurrency, size })
    const send = (options) =>
      sizes.map((bytes, n) => bus.request(e.a, { n, body: new Uint8Array(bytes) }, options))
    expect(await startsOf(bus, send)).toEqual(range(sizes.length))
  })

  test('under a concurrency, with one call that transfers a port', async () => {
    const bus = newBus()
    await start(bus, gated, { data: 1 })
    const { port1: port } = new MessageChannel()
    const send = (options) => [
      bus.request(e.a, { n: 0 }, options),
      bus.request(e.a, { n: 1, port }, { ...options, transfer: [port] }),
      bus.request(e.a, { n: 2 }, options),
    ]
    expect(await startsOf(bus, send)).toEqual([0, 1, 2])
  })

  const counter = ({ on, e, data }) => {
    let count = 0
    const handle = (mustWait) => {
      if (mustWait) return new Promise((resolve) => setTimeout(resolve))
      count++
    }
    on(e.a, data.isAsync ? async (it) => handle(it) : handle, { concurrency: data.concurrency })
    on(e.b, () => count)
  }

  test.each([
    ['plain emits', { isAsync: true }],
    ['emits with a key', { isAsync: true, options: { key: 1 } }],
    ['emits through middleware', { isAsync: true, hasMiddleware: true }],
    ['emits to a handler that is below its concurrency', { concurrency: 1 }],
  ])('a request counts all of 15,000 %s, though the handler once waited', async (_name, data) => {
    const bus = newBus()
    if (data.hasMiddleware) bus.use(() => {})
    await start(bus, counter, { data })
    await bus.request(e.a, true)
    for (const _ of range(15_000)) bus.emit(e.a, false, data.options)
    expect(await bus.request(e.b, undefined, data.options)).toBe(15_000)
  })
})

describe('the size of a payload does not change the outcome', () => {
  const bodies = [
    ['65,535 bytes', () => new Uint8Array(64 * KiB - 1)],
    ['65,536 bytes', () => new Uint8Array(64 * KiB)],
    ['3 MiB', () => new Uint8Array(3 * MiB)],
    ['a long text', () => 'x'.repeat(MiB)],
    ['many objects', () => range(20_000).map((n) => ({ n }))],
  ]

  test.each(bodies)('of requests that outnumber a once handler: %s', async (_name, make) => {
    const bus = newBus()
    spawn(bus, ({ on, e }) => {
      on(e.a, (body) => ['once', body.length], { name: 'once', once: true })
      on(e.a, (body) => ['second', body.length], { name: 'second' })
    })
    const body = make()
    const replies = await Promise.all(range(3).map(() => fate(bus.request(e.a, body))))
    expect(replies).toEqual(['once', 'second', 'second'].map((name) => [name, body.length]))
  })

  test.each(bodies)('of a request whose handler goes while it waits: %s', async (_name, make) => {
    const bus = newBus()
    const latch = newLatch()
    await start(bus, ({ on, e, meet }) => {
      const remove = on(e.a, () => 'removed', { name: 'removed' })
      on(e.a, (body) => body.length, { name: 'second' })
      on(e.b, (latch) => {
        meet(latch)
        remove()
      })
    })
    const body = make()
    bus.emit(e.b, latch)
    const reply = fate(bus.request(e.a, body))
    await open(latch)
    expect(await reply).toBe(body.length)
  })
})

describe('a call owns its options', () => {
  const echo = ({ on, e }) => {
    on(e.a, (n, { progress }) => {
      progress(n)
      return n
    })
    on(e.b, function* (n) {
      yield n
    })
  }
  const starts = [
    ['a running host', start],
    ['a starting host', spawn],
  ]

  describe.each(starts)('at %s', (_name, begin) => {
    test.each(AWAITED)('one object serves each %s, with a new key', async (method) => {
      const bus = newBus()
      await begin(bus, echo, { size: 2 })
      const options = {}
      const calls = range(3).map((n) => bus[method](e.a, n, Object.assign(options, { key: n })))
      expect((await Promise.all(calls)).flatMap(repliesOf)).toEqual([0, 1, 2])
    })

    test('progress goes to the callback that each call was given', async () => {
      const bus = newBus()
      await begin(bus, echo)
      const [options, heard] = [{}, []]
      const calls = range(3).map((n) => {
        options.onProgress = (value) => heard.push([n, value])
        return bus.request(e.a, n, options)
      })
      await Promise.all(calls)
      expect(heard).toEqual(range(3).map((n) => [n, n]))
    })

    test.each(['emit', ...AWAITED, 'requestStream'])(
      'nothing reads them after %s has returned',
      async (method) => {
        const bus = newBus()
        await begin(bus, echo, { size: 2 })
        const values = { key: 1, priority: 60, timeout: 20_000, supersede: 'it', onProgress() {} }
        const reads = []
        const options = new Proxy(values, { get: (_, name) => reads.push(name) && values[name] })
        const sent = bus[method](method === 'requestStream' ? e.b : e.a, 1, options)
        expect(reads.splice(0)).toContain('key')
        if (method === 'requestStream') for await (const item of sent) expect(item).toBe(1)
        await bus.drain()
        expect(reads).toEqual([])
      },
    )
  })

  test("one object serves a worker's calls too", async () => {
    const bus = newBus()
    await start(bus, echo, { size: 2 })
    const script = ({ registry, on, e }) =>
      on(e.c, async () => {
        const [options, heard] = [{}, []]
        const send = (key) => {
          Object.assign(options, { key, onProgress: (value) => (heard[key] = value) })
          return registry.request(e.a, key, options)
        }
        return { replies: await Promise.all([0, 1, 2].map(send)), heard }
      })
    await start(bus, script, { name: 'sender' })
    expect(await bus.request(e.c)).toEqual({ replies: [0, 1, 2], heard: [0, 1, 2] })
  })
})

describe('a planned end loses nothing', () => {
  const pair = ({ on, e, note }) => {
    const thread = Math.random()
    for (const name of ['first', 'second'])
      on(e.a, ({ n, buffer }) => note({ n, thread, bytes: buffer.byteLength }), { name })
  }

  async function expectWholeEvents(bus, notes, count) {
    await bus.drain()
    expect(takeReports()).toEqual([])
    for (const n of range(count)) {
      const runs = notes.filter((it) => it.n === n)
      expect(runs).toEqual(range(2).map(() => ({ n, thread: runs[0].thread, bytes: 8 })))
    }
  }

  function send(bus, method, n, isMoved) {
    const buffer = new ArrayBuffer(8)
    return bus[method](e.a, { n, buffer }, { transfer: isMoved ? [buffer] : [] })
  }

  describe.each([
    ['moved', true],
    ['copied', false],
  ])('and does not part the two jobs of an event whose buffer is %s', (_name, isMoved) => {
    test.each(cross(['emit', 'dispatchParallel', 'dispatch'], [1, 3]))(
      '%s, with recycleAfter: %i',
      async (method, recycleAfter) => {
        const bus = newBus()
        const notes = notesOf(bus)
        await start(bus, pair, { recycleAfter })
        for (const n of range(4)) {
          expect((await send(bus, method, n, isMoved))?.errors ?? []).toEqual([])
          await bus.drain()
        }
        await expectWholeEvents(bus, notes, 4)
        expect(new Set(notes.map(({ thread }) => thread)).size).toBeGreaterThan(1)
      },
    )

    test('a burst of emits, with recycle() behind it', async () => {
      const bus = newBus()
      const notes = notesOf(bus)
      const host = await start(bus, pair)
      for (const n of range(4)) send(bus, 'emit', n, isMoved)
      await host.recycle()
      await expectWholeEvents(bus, notes, 4)
    })
  })
})

describe('what a thread awaits of itself runs', () => {
  function countOf(bus, event) {
    const heard = []
    bus.on(event, (it) => void heard.push(it))
    return () => heard.length
  }

  /** Ways to end a thread after one call: the host's options, and what to do then. */
  const endings = {
    recycleAfter: [{ recycleAfter: 1 }],
    'recycle()': [{}, (host) => host.recycle()],
    'an idle timeout': [{ size: { min: 0, max: 1 }, idleTimeout: 0 }],
    'a crash': [{}, (_host, bus) => fate(bus.request(e.c))],
  }

  async function serveOnTwoThreads(bus, script, data, ending) {
    const [options, end] = endings[ending]
    const stops = countOf(bus, lifecycle.stopped)
    const host = await start(bus, script, { data, ...options })
    expect(await bus.request(e.a, 1)).toBe(1)
    await end?.(host, bus)
    await until(stops)
    expect(await bus.request(e.a, 2)).toBe(2)
    await host.close()
  }

  test.each(cross(AWAITED, ['recycleAfter', 'recycle()', 'an idle timeout']))(
    'a %s in teardown, after %s',
    async (method, ending) => {
      const bus = newBus()
      const notes = notesOf(bus)
      const script = ({ registry, on, e, note, onTeardown, data }) => {
        const thread = Math.random()
        on(e.a, (n) => n)
        on(e.b, (sender) => (sender === thread ? 'own' : 'other'))
        onTeardown(async () => {
          const result = await registry[data](e.b, thread)
          note(result.values ?? [result])
        })
      }
      await serveOnTwoThreads(bus, script, method, ending)
      expect(notes.slice(0, 2)).toEqual([['own'], ['own']])
    },
  )

  test.each(AWAITED)(
    "a %s in teardown, while another host's setup awaits this one",
    async (method) => {
      const bus = newBus()
      const notes = notesOf(bus)
      const script = ({ registry, on, e, note, onTeardown, data }) => {
        on(e.a, () => 'settings')
        on(e.b, () => 'own')
        onTeardown(async () => {
          const result = await registry[data](e.b)
          note(result.values ?? [result])
        })
      }
      const host = await start(bus, script, { data: method })
      const other = spawn(bus, ({ registry, e }) => registry.request(e.a), {
        name: 'x',
        lazy: true,
      })
      await Promise.all([host.recycle(), other.ready])
      expect(notes).toEqual([['own']])
    },
  )

  test.each(cross(['setup', 'teardown'], ['dispatch', 'dispatchParallel']))(
    'the %s of each of two hosts that recycle together awaits a %s that both handle',
    async (hook, method) => {
      const bus = newBus()
      const notes = notesOf(bus)
      const script = async ({ registry, on, e, note, onTeardown, data: [hook, method, name] }) => {
        on(e.a, () => name)
        const greet = async () => note((await registry[method](e.a)).values.includes(name))
        if (hook === 'setup') await greet()
        else onTeardown(greet)
      }
      const hosts = await Promise.all(
        ['x', 'y'].map((name) => start(bus, script, { name, data: [hook, method, name] })),
      )
      notes.length = 0
      await Promise.all(hosts.map((host) => host.recycle()))
      expect(notes).toEqual([true, true])
      expect((await bus.dispatch(e.a)).values).toEqual(['x', 'y'])
    },
  )

  describe.each(['itself', 'a page handler'])('in setup, sent by %s', (sender) => {
    test.each(cross(AWAITED, Object.keys(endings)))('a %s, after %s', async (method, ending) => {
      const bus = newBus()
      const heard = []
      bus.on(e.note, async (values) => {
        heard.push(values ?? repliesOf(await bus[method](e.b)))
      })
      const script = async ({ registry, on, e, die, data }) => {
        on(e.a, (n) => n)
        on(e.b, () => 'own')
        on(e.c, () => new Promise(die))
        const result = data && (await registry[data](e.b))
        await registry.request(e.note, result && (result.values ?? [result]))
      }
      await serveOnTwoThreads(bus, script, sender === 'itself' ? method : undefined, ending)
      expect(heard.slice(0, 2)).toEqual([['own'], ['own']])
    })
  })

  test.each(AWAITED)("a %s in a thread's last job", async (method) => {
    const bus = newBus()
    const script = ({ registry, on, e, data }) => {
      on(e.b, (n) => n)
      on(e.a, async (n) => {
        const result = await registry[data](e.b, n)
        return result.values?.[0] ?? result
      })
    }
    await start(bus, script, { data: method, recycleAfter: 1 })
    expect(await Promise.all(range(3).map((n) => bus.request(e.a, n)))).toEqual([0, 1, 2])
  })
})

describe('nothing outlives its cause', () => {
  test.each(['setup', 'teardown', 'teardown, through the page,'])(
    'what %s emits to its own host recycles no thread',
    async (hook) => {
      const bus = newBus()
      const notes = notesOf(bus)
      const script = ({ registry, on, e, note, onTeardown, data }) => {
        on(e.a, () => {})
        on(e.b, () => note('ran'))
        const emit = () => registry.emit(data.includes('page') ? e.c : e.b)
        if (data === 'setup') emit()
        else onTeardown(emit)
      }
      let starts = 0
      bus.on(lifecycle.started, () => void starts++)
      const passOn = bus.on(e.c, () => bus.emit(e.b))
      await start(bus, script, { data: hook, recycleAfter: 1 })
      await bus.request(e.a)
      await until(() => notes.length === (hook === 'setup' ? 2 : 1))
      await bus.drain()
      await bus.request(e.a)
      await until(() => notes.length === (hook === 'setup' ? 3 : 2))
      await bus.drain()
      expect(starts).toBe(3)
      passOn()
      await bus.close()
    },
  )

  describe.each([0, 1])('after nameless handler %i of two is removed', (removed) => {
    const twins = ({ on, e, meet }) => {
      const removers = [0, 1].map((n) => on(e.a, () => n))
      on(e.b, (n) => removers[n]())
      on(e.c, (latch) => meet(latch))
    }
    const broadcast = { broadcast: true }

    test.each([
      ['the pool grows', { min: 1, max: 2 }],
      ['the threads are recycled', 2],
    ])('and %s, no handler runs twice on a thread', async (_name, size) => {
      const bus = newBus()
      const host = await start(bus, twins, { size })
      await bus.request(e.b, removed)
      expect((await bus.dispatch(e.a)).values).toEqual([1 - removed])
      if (size === 2) await host.recycle()
      const latch = newLatch()
      await Promise.all(range(2).map(() => bus.request(e.c, latch)))

      const { outcomes } = await bus.dispatchParallel(e.a, undefined, broadcast)
      const runs = outcomes.map(({ thread, value }) => `${value} on ${thread}`)
      expect(runs).toEqual([...new Set(runs)])
      for (const key of range(6)) {
        const { values } = await bus.dispatch(e.a, undefined, { key })
        expect(values.toSorted()).toEqual([...new Set([...values, 1 - removed])].toSorted())
      }
    })
  })

  test.each([
    ['numbers', (n) => n, 1024],
    ['strings', (n) => `doc ${n}`, 5000],
  ])(
    'new keys make a pool grow, after many old ones: %s',
    MANY_TRIPS,
    async (_name, keyOf, count) => {
      const bus = newBus()
      const script = ({ on, e }) => {
        on(e.a, () => {})
        on(e.b, () => {
          for (const end = Date.now() + 20; Date.now() < end;);
        })
      }
      await start(bus, script, { size: { min: 1, max: 4 } })
      for (const n of range(count)) await bus.request(e.a, n, { key: keyOf(n) })
      const calls = range(40).map((n) => bus.dispatch(e.b, n, { key: keyOf(count + n) }))
      const threads = (await Promise.all(calls)).map(({ outcomes }) => outcomes[0].thread)
      expect(new Set(threads).size).toBe(4)
    },
  )

  test("a dispatch follows its key to the thread that has it when the handler's turn comes", async () => {
    const bus = newBus()
    const script = ({ on, e, aborted }) => {
      on(e.a, () => {})
      on(e.b, () => {})
      on(e.c, (_payload, { signal }) => aborted(signal))
    }
    const host = await start(bus, script, { size: { min: 0, max: 2 }, idleTimeout: 50 })
    const [key, holding] = ['doc', new AbortController()]
    let goOn
    bus.on(e.a, () => new Promise((resolve) => (goOn = resolve)))
    await bus.request(e.b)
    const slow = bus.dispatch(e.a, undefined, { key })
    await until(() => host.state === 'idle')

    const { signal } = holding
    for (const it of ['other', key]) void fate(bus.request(e.c, it, { key: it, signal }))
    const [{ thread }] = (await bus.dispatch(e.b, undefined, { key })).outcomes
    goOn()
    const { outcomes } = await slow
    holding.abort()
    expect(outcomes.map((it) => it.thread)).toEqual(['main', thread])
  })

  test.each(cross(['crashed', 'failed to start'], ['close', 'terminate']))(
    'a host that has %s is gone after %s()',
    async (failure, method) => {
      const bus = newBus()
      const script = ({ on, e, die, data }) => {
        if (data !== 'crashed') throw new Error('no database')
        on(e.a, () => new Promise(die))
      }
      const host = spawn(bus, script, { name: 'gone', restart: false, data: failure })
      await rejection(host.ready.then(() => bus.request(e.a)))
      expect(host.state).toBe('failed')
      await host[method]()

      expect(bus.metrics().threads).toEqual([])
      for (const event of [e.a, e.b]) {
        const { code, message, cause } = await rejection(bus.request(event))
        expect([code, cause]).toEqual(['NO_HANDLER', undefined])
        expect(message).not.toContain('gone')
        expect((await bus.dispatch(event)).outcomes).toEqual([])
      }
    },
  )

  test.each(['return', 'abort'])(
    "a suspended stream that is left by %s does not get another job's thread killed",
    async (way) => {
      const bus = newBus()
      const notes = notesOf(bus)
      const script = ({ on, e, note }) => {
        on(e.a, function* () {
          for (let n = 0; ; n++) yield n
        })
        on(e.b, (ms) => {
          if (ms) note('blocking')
          for (const end = Date.now() + ms; Date.now() < end;);
          return 'finished'
        })
      }
      await start(bus, script, { killAfter: 500 })
      const controller = new AbortController()
      const stream = bus.requestStream(e.a, undefined, { ahead: 2, signal: controller.signal })
      await stream.next()
      await bus.request(e.b, 0)
      const blocker = fate(bus.request(e.b, 1500))
      await until(() => notes.length)
      if (way === 'return') await stream.return()
      else controller.abort()
      expect(await blocker).toBe('finished')
      expect(bus.metrics().threads).toMatchObject([{ restarts: 0 }])
    },
  )

  test('a cancelled handler that is about to end does not get the next job killed', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    const script = ({ on, e, note, aborted }) => {
      let letGo
      on(e.a, async (_payload, { signal }) => {
        note('begun')
        await aborted(signal)
        await new Promise((resolve) => (letGo = resolve))
      })
      on(e.b, () => {
        letGo()
        for (const end = Date.now() + 1500; Date.now() < end;);
        return 'finished'
      })
    }
    await start(bus, script, { killAfter: 500 })
    const controller = new AbortController()
    const cancelled = fate(bus.request(e.a, undefined, { signal: controller.signal }))
    await until(() => notes.length)
    controller.abort()
    await cancelled
    expect(await fate(bus.request(e.b))).toBe('finished')
    expect(bus.metrics().threads).toMatchObject([{ restarts: 0 }])
  })

  test('a request that falls back is not held up by a later low call with its key', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, meet }) => {
      const started = []
      const record = (name) => started.push(name) && [...started]
      on(e.a, record, { once: true })
      on(e.a, record)
      on(e.b, record)
      on(e.c, (latch) => meet(latch))
    })
    const [key, latch] = ['doc', newLatch()]
    bus.emit(e.c, latch)
    const calls = ['first', 'second'].map((name) => bus.request(e.a, name, { key }))
    const low = bus.request(e.b, 'low', { key, priority: Priority.Low })
    calls.push(bus.request(e.b, 'later'))
    await open(latch)
    await Promise.all(calls)
    expect((await low).filter((it) => it !== 'low')).toEqual(['first', 'second', 'later'])
  })

  test.each(cross(['stream', 'request'], ['finished', 'was aborted']))(
    'a key with an open %s has its priority back once a low call %s',
    async (holder, ending) => {
      const bus = newBus()
      await start(bus, ({ on, e, meet, aborted }) => {
        const started = []
        on(e.a, (name) => started.push(name) && started.filter((it) => it !== 'low'))
        on(e.b, (latch) => meet(latch))
        on(e.c, (kind, { signal }) =>
          kind === 'stream' ? Array.from({ length: 100 }) : aborted(signal),
        )
      })
      const [key, holding, low] = ['doc', new AbortController(), new AbortController()]
      const options = { key, ahead: 1, signal: holding.signal }
      if (holder === 'stream') await bus.requestStream(e.c, holder, options).next()
      else void fate(bus.request(e.c, holder, options))
      const lowCall = bus.request(e.a, 'low', { key, priority: Priority.Low, signal: low.signal })
      if (ending === 'was aborted') low.abort()
      await fate(lowCall)
      await bus.request(e.a, 'low')

      const latch = newLatch()
      bus.emit(e.b, latch)
      const calls = [bus.request(e.a, 'keyed', { key }), bus.request(e.a, 'later')]
      await open(latch)
      const replies = await Promise.all(calls)
      holding.abort()
      expect(replies).toEqual([['keyed'], ['keyed', 'later']])
    },
  )
})
