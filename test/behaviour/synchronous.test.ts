// Code that cannot await: it is interrupted, and asks for answers, through shared memory.
import { trace } from 'threadbus/inspector'
import { hostInThread } from 'threadbus/testing'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test } from 'vitest'
import { Point, pointCodec } from '../fixtures/service-kit.js'
import { e, fate, newBus, notesOf, QuotaError, range, rejection } from '../support/harness.ts'
import { start, takeReports, until } from '../support/harness.ts'
import { startService } from '../support/services.ts'

const hasSharedMemory = typeof SharedArrayBuffer === 'function'

/** `a` asks `b` and gives its reply; `c` notes how that ended, and gives whether it is cancelled. */
const asker = ({ on, e, registry, note }) => {
  on(e.a, ({ question, options } = {}) => registry.requestSync(e.b, question, options))
  on(e.c, async (isAfterAwait, { isCancelled }) => {
    if (isAfterAwait) await new Promise((resolve) => setTimeout(resolve))
    try {
      registry.requestSync(e.b)
    } catch (error) {
      note([error.code ?? error.message, isCancelled()])
    }
  })
}

/** Adds a handler of `b` that never answers by itself, and resolves to its context and its `resolve`. */
const asked = (bus) =>
  new Promise((onAsked) =>
    bus.on(e.b, (_, context) => new Promise((answer) => onAsked({ context, answer })), {
      once: true,
    }),
  )

describe.runIf(hasSharedMemory)('isCancelled', () => {
  const looper = ({ on, e }) => {
    let loops = 0
    on(e.b, () => loops)
    on(e.a, (_, { isCancelled, progress }) => {
      progress(isCancelled())
      while (!isCancelled());
      loops++
    })
  }

  test.each([
    ['a signal', (signal) => ({ signal }), (_, controller) => controller.abort('enough'), 'enough'],
    ['a runTimeout', () => ({ runTimeout: 50 }), () => {}, 'TIMEOUT'],
    [
      'supersede',
      () => ({ supersede: 1 }),
      (bus) => bus.emit(e.b, 0, { supersede: 1 }),
      'SUPERSEDED',
    ],
  ])('ends a synchronous loop for %s, with no restart', async (_, optionsOf, cancel, reason) => {
    const bus = newBus()
    await start(bus, looper)
    for (const round of [1, 2]) {
      const controller = new AbortController()
      const options = { ...optionsOf(controller.signal), onProgress: () => cancel(bus, controller) }
      expect(await fate(bus.request(e.a, 0, options))).toBe(reason)
      expect(await bus.request(e.b)).toBe(round)
    }
  })

  test('sees a cancellation that came before it was first asked', async () => {
    const bus = newBus()
    await start(bus, ({ on, e }) => {
      on(e.b, () => 'free')
      on(e.a, (flag, context) => {
        context.progress()
        Atomics.wait(flag, 0, 0)
        while (!context.isCancelled());
      })
    })
    const [flag, controller] = [new Int32Array(new SharedArrayBuffer(4)), new AbortController()]
    const options = { signal: controller.signal, onProgress: () => controller.abort('early') }
    expect(await fate(bus.request(e.a, flag, options))).toBe('early')
    Atomics.store(flag, 0, 1)
    Atomics.notify(flag, 0)
    expect(await bus.request(e.b)).toBe('free')
  })

  test("is false for another job's cancellation", async () => {
    const bus = newBus()
    await start(bus, ({ on, e, aborted }) => {
      let other
      on(e.a, (_, context) => ((other = context), context.progress(), aborted(context.signal)))
      on(e.b, (_, { isCancelled, progress }) => {
        progress()
        while (!other.isCancelled());
        return isCancelled()
      })
    })
    const controller = new AbortController()
    await new Promise((onProgress) =>
      fate(bus.request(e.a, 0, { signal: controller.signal, onProgress })),
    )
    expect(
      await bus.request(e.b, 0, { timeout: 60_000, onProgress: () => controller.abort() }),
    ).toBe(false)
  })
})

test('isCancelled follows the signal where nothing blocks', async () => {
  const [bus, registry] = [newBus(), createRegistry()]
  const seen = []
  const handle = (_, { signal, isCancelled, progress }) => {
    seen.push(isCancelled())
    signal.addEventListener('abort', () => seen.push(isCancelled()))
    return new Promise(() => progress())
  }
  bus.on(e.a, handle)
  registry.on(e.b, handle)
  hostInThread(bus, registry)
  for (const event of [e.a, e.b]) {
    const controller = new AbortController()
    await fate(
      bus.request(event, 0, { signal: controller.signal, onProgress: () => controller.abort() }),
    )
  }
  await until(() => seen.length === 4)
  expect(seen).toEqual([false, true, false, true])
})

describe.runIf(hasSharedMemory)('requestSync', () => {
  test('gives any data, of any size, with codecs', async () => {
    const bus = newBus({ codecs: [pointCodec] })
    await startService(bus, asker)
    const cycle = { list: [1, 'two', undefined, NaN, -0, 5n], when: new Date(5), pattern: /a\/b/gi }
    const bytes = (length) => Uint8Array.from({ length }, (_, at) => at % 251)
    const replies = [
      undefined,
      '',
      'zero \0, half a pair \ud800, and ☃',
      new Uint8Array(),
      Object.assign(cycle, { cycle, map: new Map([[1, new Set([2])]]) }),
      { view: 3, buffer: 4 },
      ...[65_000, 65_536, 2 ** 21].map((length) => [
        bytes(length),
        'x'.repeat(length),
        bytes(length + 1).buffer,
      ]),
      range(100_000).map((id) => ({ id })),
      'small again',
    ]
    bus.on(e.b, async (at) => (at < 0 ? new Point(7) : replies[at]))
    for (const [at, reply] of replies.entries()) {
      const got = await bus.request(e.a, { question: at })
      if (at < 6) expect(got).toEqual(reply)
      else expect(spell(got) === spell(reply)).toBe(true)
    }
    expect((await bus.request(e.a, { question: -1 })).x).toBe(7)
  })

  const spell = (value) =>
    JSON.stringify(value, (_, it) => (it?.byteLength ? new TextDecoder('latin1').decode(it) : it))

  test('gives 50 MB', async () => {
    const bus = newBus()
    await start(bus, ({ on, e, registry }) =>
      on(e.a, () => {
        const bytes = registry.requestSync(e.b)
        return [bytes.length, bytes[0], bytes.at(-1)]
      }),
    )
    bus.on(e.b, () => new Uint8Array(50e6).fill(3).fill(9, -1))
    expect(await bus.request(e.a)).toEqual([50e6, 3, 9])
  })

  test("throws what request would, and for a reply that is the platform's", async () => {
    const bus = newBus({ errors: [QuotaError] })
    await start(bus, asker)
    expect(await fate(bus.request(e.a))).toBe('NO_HANDLER')
    expect((await rejection(bus.request(e.a))).message).toContain('skips those of its own host')
    const failure = Object.assign(new QuotaError('full', 5), { blob: new Blob([]) })
    bus.on(e.b, (isThrown) => (isThrown ? Promise.reject(failure) : { files: [new Blob([])] }))
    const thrown = await rejection(bus.request(e.a, { question: true }))
    expect([thrown instanceof QuotaError, thrown.limit, thrown.blob]).toEqual([true, 5, undefined])
    expect(await rejection(bus.request(e.a))).toMatchObject({
      code: 'CLONE_FAILED',
      path: 'reply.files[0]',
    })
  })

  test("is an ordinary request, after all that its thread sent, and passes over that thread's handlers", async () => {
    const bus = newBus()
    const recording = trace(bus)
    const notes = notesOf(bus)
    await start(bus, ({ on, e, registry, note }) => {
      on(e.b, () => 'own', { priority: 100 })
      on(e.a, () => {
        for (let n = 0; n < 100; n++) note(n)
        return registry.requestSync(e.b, 'asked')
      })
    })
    await start(bus, ({ on, e }) => on(e.b, async (question) => `${question} other`), {
      name: 'other',
    })
    bus.use(({ tag, payload }) => tag !== e.b.tag || { payload: `${payload} ${notes.length}` })
    expect(await bus.request(e.a)).toBe('asked 100 other')
    recording.stop()
    expect(bus.metrics().events[e.b.tag]).toMatchObject({ dispatched: 1, failed: 0 })
    expect(recording.spans().filter(({ tag }) => tag === e.b.tag)).toMatchObject([
      { thread: 'other#0' },
    ])
  })

  test("never takes a late reply for a later call's", async () => {
    const bus = newBus()
    await start(bus, asker)
    const first = asked(bus)
    expect(await fate(bus.request(e.a, { options: { timeout: 20 } }))).toBe('TIMEOUT')
    const second = asked(bus)
    const reply = bus.request(e.a)
    const { answer } = await second
    ;(await first).answer('late')
    setTimeout(answer, 0, 'its own')
    expect([await reply, (await first).context.signal.aborted]).toEqual(['its own', true])
  })

  test.each([false, true])(
    "ends with the reason of its handler's call, after an await: %s",
    async (isAfterAwait) => {
      const bus = newBus()
      const notes = notesOf(bus)
      await start(bus, asker)
      const [controller, question] = [new AbortController(), asked(bus)]
      const end = fate(bus.request(e.c, isAfterAwait, { signal: controller.signal }))
      const { context } = await question
      controller.abort(new Error('enough'))
      await Promise.all([end, until(() => notes.length)])
      expect([notes, context.signal.aborted]).toEqual([[['enough', true]], true])
    },
  )

  test('runs no handler if its own was cancelled before it asked', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    await start(bus, ({ on, e, registry, note }) =>
      on(e.a, (_, { progress, isCancelled }) => {
        progress()
        while (!isCancelled());
        try {
          registry.requestSync(e.b)
        } catch (reason) {
          note(reason)
        }
      }),
    )
    const controller = new AbortController()
    bus.on(e.b, () => notes.push('asked'))
    await fate(
      bus.request(e.a, 0, {
        signal: controller.signal,
        onProgress: () => controller.abort('enough'),
      }),
    )
    await until(() => notes.length)
    expect(notes).toEqual(['enough'])
  })

  test.each(['host', 'bus'])(
    'ends with CLOSED when the %s closes, and later questions are answered',
    async (what) => {
      const bus = newBus()
      const host = await start(bus, asker)
      const question = asked(bus)
      const ends = [bus.request(e.a), bus.request(e.a, { question: 1 }), bus.request(e.a)].map(fate)
      await question
      bus.on(e.b, (n) => (n ? 'answered' : new Promise(() => {})))
      await (what === 'bus' ? bus : host).close()
      expect(await Promise.all(ends)).toEqual(['CLOSED', 'answered', 'CLOSED'])
    },
  )

  test('ends when the answering thread crashes', async () => {
    const bus = newBus()
    await start(bus, asker)
    await start(bus, ({ on, e, die }) => on(e.b, die), { name: 'other', restart: false })
    expect(await fate(bus.request(e.a))).toBe('WORKER_LOST')
  })

  test('cancels its handler when the asking thread is terminated', async () => {
    const bus = newBus()
    const host = await start(bus, asker)
    const [question, end] = [asked(bus), fate(bus.request(e.a))]
    const { context } = await question
    host.terminate()
    expect([await end, context.signal.aborted]).toEqual(['CLOSED', true])
  })

  test('works in setup and in teardown', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    bus.on(e.b, async (n) => n + 1)
    const host = await start(bus, ({ e, registry, note, onTeardown }) => {
      note(registry.requestSync(e.b, 1))
      onTeardown(() => note(registry.requestSync(e.b, 2)))
    })
    await host.close()
    expect([notes, takeReports()]).toEqual([[2, 3], []])
  })
})

test.runIf(hasSharedMemory)(
  'flush() lets a worker that has sent much wait on memory of its own',
  async () => {
    const bus = newBus()
    bus.on(e.b, (answer) => void (Atomics.store(answer, 0, 7), Atomics.notify(answer, 0)))
    await start(bus, ({ on, e, registry, note }) =>
      on(e.a, () => {
        const answer = new Int32Array(new SharedArrayBuffer(4))
        for (let n = 0; n < 1000; n++) note(n)
        registry.emit(e.b, answer)
        registry.flush()
        Atomics.wait(answer, 0, 0)
        return answer[0]
      }),
    )
    expect([await bus.request(e.a), await bus.request(e.a)]).toEqual([7, 7])
  },
)

test.skipIf(hasSharedMemory)(
  'without shared memory, requestSync names the two headers',
  async () => {
    const bus = newBus()
    await start(bus, asker)
    await expect(bus.request(e.a)).rejects.toThrow(
      /Opener-Policy: same-origin.*Embedder-Policy: require-corp/,
    )
  },
)

test('on a thread that is no spawned worker, requestSync says so', async () => {
  const [bus, registry] = [newBus(), createRegistry()]
  await hostInThread(bus, registry).ready
  expect(() => registry.requestSync(e.a)).toThrow(/page's own thread|bus.spawn\(\) has made/)
  expect(() => registry.requestSync(e.a, 0, { timeout: -1 })).toThrow('timeout must be')
})
