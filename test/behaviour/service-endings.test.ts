import { client, release, remote, service, withOptions } from 'threadbus/services'
import { hostInThread } from 'threadbus/testing'
import { createRegistry, lifecycle } from 'threadbus/worker'
import { describe, expect, test } from 'vitest'
import { serviceKitFor } from '../fixtures/service-kit.js'
import { e, fate, newBus, newLatch, notesOf, open, range } from '../support/harness.ts'
import { takeReports, until } from '../support/harness.ts'
import { startService } from '../support/services.ts'

const GONE = expect.stringMatching(/^(WORKER_LOST|CLOSED)$/)

/** A service whose handles tell which thread made them. */
const owner = ({ serve, remote, never, die, note }) => {
  const life = Math.random()
  const open = () => remote({ life: () => (note(life), life), hang: (tell) => (tell(), never()) })
  serve({
    open,
    life: () => life,
    take: (handle) => !!handle,
    hang: (tell) => (tell(), never()),
    async *scan() {
      yield open()
      await never()
    },
    die,
  })
}

/** Makes a call, and waits until it has called its callback. */
const begun = (call) =>
  new Promise((resolve) => {
    const end = fate(call(() => resolve({ end })))
  })

describe.each([
  ['crashes and restarts', {}, (s) => fate(s.die())],
  ['crashes for good', { restart: false }, (s) => fate(s.die())],
  ['is terminated', {}, (_, host) => host.terminate()],
  ['is closed with a timeout', {}, (_, host) => host.close({ timeout: 20 })],
  ['goes with its bus', {}, (_, __, bus) => bus.close({ timeout: 20 })],
])('when the thread that owns them %s', (_name, options, end) => {
  test('calls, streams and handles all end, and none reaches another thread', async () => {
    const bus = newBus()
    const notes = notesOf(bus)
    const host = await startService(bus, owner, options)
    const s = client(bus, 's')
    const handle = await s.open()
    const items = s.scan()
    const { value: item } = await items.next()
    const calls = [await begun(s.hang), await begun(handle.hang)].map((it) => it.end)
    calls.push(fate(items.next()))
    await end(s, host, bus)
    expect(await Promise.all(calls)).toEqual([GONE, GONE, GONE])
    if (host.state === 'restarting') await s.open()
    expect(await Promise.all([handle.life(), item.life()].map(fate))).toEqual([GONE, GONE])
    release(handle)
    expect(notes).toEqual([])
  })
})

test('calls that wait for a thread that is lost do not go to its replacement', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  await startService(bus, owner)
  const s = client(bus, 's')
  const handle = await s.open()
  const calls = [s.die(), ...range(20).map(() => handle.life()), s.take(handle)].map(fate)
  const life = s.life()
  const ends = await Promise.all(calls)
  expect(ends).toEqual([...range(21).map(() => GONE), 'CLONE_FAILED'])
  expect([await life, notes]).toEqual([expect.any(Number), []])
})

test.each([
  ['recycle', (host) => host.recycle()],
  ['close', (host) => host.close()],
])('%s waits for a call and its callbacks, and not for handles', async (_name, end) => {
  const bus = newBus()
  const host = await startService(bus, ({ serve, remote }) =>
    serve({
      open: () => remote(() => 'alive'),
      transaction: async (body) => body(remote({ run: (n) => n })),
    }),
  )
  const s = client(bus, 's')
  const handle = await s.open()
  await bus.drain()
  let ended
  const sum = s.transaction(async (tx) => {
    ended = end(host)
    return (await tx.run(1)) + (await tx.run(2))
  })
  expect(await sum).toBe(3)
  await ended
  expect(await fate(handle())).toBe('CLOSED')
})

test("a handle's calls keep their order while its thread is recycled", async () => {
  const bus = newBus()
  const latch = newLatch()
  const script = ({ serve, remote, meet, data }) => {
    const seen = []
    serve({ open: () => remote({ block: () => meet(data), add: (n) => seen.push(n) }) })
  }
  const host = await startService(bus, script, { data: latch })
  const handle = await client(bus, 's').open()
  // Nothing is sent behind a first run, so these wait on the page.
  const calls = [handle.block(), handle.add(0), handle.add(1)]
  const recycled = host.recycle()
  calls.push(handle.add(2))
  await open(latch)
  expect(await Promise.all(calls)).toEqual([undefined, 1, 2, 3])
  await recycled
})

test('after a timeout, a callback is not called, and its method hears why', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  await startService(bus, ({ serve, currentContext, aborted, note, fate }) =>
    serve({
      async slow(callback, handle) {
        await aborted(currentContext().signal)
        callback()
        note([await fate(callback()), await handle()])
      },
    }),
  )
  const s = client(bus, 's', { runTimeout: 20 })
  const calls = []
  const handle = remote(() => 'kept')
  expect(await fate(s.slow(() => calls.push('late'), handle))).toBe('TIMEOUT')
  await until(() => notes.length)
  expect([notes, calls]).toEqual([[['CLOSED', 'kept']], []])
})

test('a callback that is called too late, and not awaited, is reported with the cure', async () => {
  const bus = newBus()
  await startService(bus, ({ serve }) => serve({ watch: (tell) => void setTimeout(tell) }))
  await client(bus, 's').watch(() => {})
  const reports = []
  await until(() => reports.push(...takeReports()))
  expect(reports).toMatchObject([{ error: { message: expect.stringContaining('remote(') } }])
})

test('the error of a callback that outlives its failed call is reported', async () => {
  const bus = newBus()
  await startService(bus, ({ serve }) =>
    serve({
      fail(callback) {
        callback()
        throw 'failed'
      },
    }),
  )
  let rejectLate
  const callback = () => new Promise((_, reject) => (rejectLate = reject))
  expect(await fate(client(bus, 's').fail(callback))).toBe('failed')
  rejectLate('late')
  const reports = []
  await until(() => reports.push(...takeReports()))
  expect(reports).toMatchObject([{ error: 'late' }])
})

test('killAfter ends a thread that a stream blocks after its reader has left', async () => {
  const [bus, latch] = [newBus(), newLatch()]
  const notes = notesOf(bus)
  const script = ({ serve, meet, note }) =>
    serve({
      *scan(latch) {
        note('begun')
        yield meet(latch, 2)
      },
      ping: () => 'pong',
    })
  await startService(bus, script, { killAfter: 20 })
  const s = client(bus, 's')
  const stream = s.scan(latch)
  await until(() => notes.length)
  await stream.return()
  const { reason } = await bus.next(lifecycle.stopped)
  await open(latch)
  expect([reason, await s.ping()]).toEqual(['killed', 'pong'])
})

test('when a caller dies, its callbacks reject and its streams end, but its calls finish', async () => {
  const bus = newBus()
  const notes = notesOf(bus)
  await startService(bus, ({ serve, note, fate, currentContext }) =>
    serve({
      *scan() {
        try {
          for (;;) yield 0
        } finally {
          note('stream ended')
        }
      },
      async ask(callback) {
        const { signal } = currentContext()
        const end = await fate(callback())
        note(`${end} ${signal.aborted}`)
      },
    }),
  )
  const caller = ({ on, e, connect, die }) =>
    on(e.a, async () => {
      await connect().scan().next()
      await connect().ask(die)
    })
  await startService(bus, caller, { restart: false })
  expect(await fate(bus.request(e.a))).toBe('WORKER_LOST')
  await until(() => notes.length === 2)
  expect(notes.sort()).toEqual(['WORKER_LOST false', 'stream ended'])
})

test('a registry that is hosted again has none of its old handles, and makes new ones', async () => {
  const bus = newBus()
  const registry = createRegistry()
  const setup = () => registry.register(service('s', { open: () => remote(() => 'alive') }))
  const host = hostInThread(bus, registry, { setup })
  const s = client(bus, 's')
  const old = await s.open()
  const started = bus.next(lifecycle.started)
  host.crash()
  await started
  expect([await fate(old()), await (await s.open())()]).toEqual(['CLOSED', 'alive'])
  expect(takeReports()).toMatchObject([{ error: { code: 'WORKER_LOST' } }])
})

// A thread idles out only once it has lent nothing, which shows when its values have been let go.
describe('a thread that owns a handle', () => {
  const lender = ({ serve, remote, meet, data, note, registry, connect, on, e }) => {
    const open = () => remote({ ping: () => 'alive' })
    serve({
      open,
      late: () => (note('begun'), registry.flush(), meet(data), open()),
      uncopyable: () => [open(), Symbol()],
      *many() {
        for (let n = 0; n < 50; n++) yield { handle: open() }
      },
    })
    on(e.b, (method) => connect()[method](open()))
  }
  async function arrange(options) {
    const bus = newBus()
    const latch = newLatch()
    const size = { min: 0, max: 1 }
    const host = await startService(bus, lender, { size, idleTimeout: 1, data: latch, ...options })
    const idlesOut = () => expect(until(() => host.state === 'idle')).resolves.toBe(true)
    /** Another host of the same kind idles out twice meanwhile. */
    const stays = async () => {
      const other = await startService(bus, ({ on, e }) => on(e.c, () => {}), {
        size,
        idleTimeout: 1,
      })
      for (const _ of range(2)) {
        await bus.request(e.c, undefined, { to: other })
        await until(() => other.state === 'idle')
      }
      expect(host.state).toBe('ready')
    }
    return { bus, host, latch, s: client(bus, 's', { to: host }), idlesOut, stays }
  }

  test('stays until that is released', async () => {
    const { s, stays, idlesOut } = await arrange()
    const handle = await s.open()
    await stays()
    expect(await handle.ping()).toBe('alive')
    release(handle)
    await idlesOut()
  })

  test('stays until the thread that has it ends', async () => {
    const { bus, stays, idlesOut } = await arrange()
    const holder = await startService(bus, ({ on, e, connect }) =>
      on(e.a, async () => void (globalThis.kept = await connect().open())),
    )
    await bus.request(e.a)
    await stays()
    holder.terminate()
    await idlesOut()
  })

  test('stays while a method keeps the handle that was its argument', async () => {
    const { bus, stays, idlesOut } = await arrange()
    let kept
    bus.register(service('s', { keep: (handle) => void (kept = handle) }))
    await bus.request(e.b, 'keep')
    await stays()
    expect(await kept.ping()).toBe('alive')
    release(kept)
    await idlesOut()
  })

  test('goes if the call that it was an argument of never ran', async () => {
    const { bus, idlesOut } = await arrange()
    expect(await fate(bus.request(e.b, 'missing'))).toBe('NO_HANDLER')
    await idlesOut()
  })

  test('goes if its reply came too late', async () => {
    const { bus, s, latch, idlesOut } = await arrange()
    const controller = new AbortController()
    const isBegun = bus.next(e.note)
    const reply = fate(withOptions(s, { signal: controller.signal }).late())
    await isBegun
    controller.abort('left')
    await open(latch)
    expect(await reply).toBe('left')
    await idlesOut()
  })

  test('goes if its reply could not be copied', async () => {
    const { s, idlesOut } = await arrange()
    expect(await fate(s.uncopyable())).toBe('CLONE_FAILED')
    await idlesOut()
  })

  test('goes if it was an item that nobody read', async () => {
    const { s, idlesOut } = await arrange()
    const items = s.many()
    release((await items.next()).value.handle)
    await s.open().then(release)
    await items.return()
    await idlesOut()
  })

  test.each(['reject', 'drop-oldest', 'drop-newest'])(
    'hears of a release through a full queue, with overflow %s',
    async (overflow) => {
      const { bus, s, latch, idlesOut } = await arrange({ maxQueued: 1, overflow })
      const handle = await s.open()
      const isBegun = bus.next(e.note)
      const late = s.late().then(release)
      await isBegun
      const overflowing = () => range(3).map(() => fate(s.open().then(release)))
      const calls = overflowing()
      release(handle)
      calls.push(...overflowing())
      await open(latch)
      expect(await Promise.all([late, ...calls])).toContain('QUEUE_FULL')
      await idlesOut()
    },
  )
})

test.each([
  ['a worker', startService],
  ['the page', (bus, script) => script(serviceKitFor(bus))],
])(
  'closing the bus lets a transaction in %s finish, and refuses what comes after',
  async (_, install) => {
    const bus = newBus()
    await install(bus, ({ serve, remote }) => {
      const rows = []
      const open = () => remote({ add: (row) => rows.push(row) })
      serve({
        open,
        async transaction(body) {
          await body(open())
          await body(open())
          return rows
        },
      })
    })
    const s = client(bus, 's')
    const handle = await s.open()
    const done = s.transaction(async (tx) => {
      await tx.add('a')
      await tx.add('b')
    })
    const closed = bus.close()
    expect([await fate(s.open()), await done]).toEqual(['CLOSED', ['a', 'b', 'a', 'b']])
    await closed
    expect(await fate(handle.add('c'))).toBe('CLOSED')
  },
)
