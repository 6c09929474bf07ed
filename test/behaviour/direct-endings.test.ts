import { connectionOf, currentContext, expose, release, remote } from 'threadbus/direct'
import { describe, expect, test } from 'vitest'
import { directWorker, newClient, onError } from '../support/direct.ts'
import { fate, newLatch, open, range, rejection, takeReports, until } from '../support/harness.ts'
import { liveWorkers, rawWorker } from '../support/workers.ts'

/** Its handles tell which worker made them. */
const owner = ({ serve, remote, never, die, meet }) => {
  const life = Math.random()
  const hang = (tell) => (tell(), never())
  const open = () => remote({ life: () => life, hang })
  const stop = serve({
    open,
    hang,
    die,
    meet,
    stop: () => stop(),
    life: () => life,
    wait: (callback) => callback(),
    take: (handle) => handle.life(),
    transaction: (body) => body(open()),
    async *scan() {
      yield open()
      await never()
    },
    *count(to) {
      for (let n = 0; n < to; n++) yield n
    },
    async *lastWords() {
      yield* [1, 2, 3]
      setTimeout(die)
      await never()
    },
  })
}

/** Makes a call, and waits until it has called its callback, which gives `result`. */
const begun = (call, result) =>
  new Promise((resolve) => {
    const end = fate(call(() => (resolve({ end }), result)))
  })

/** Starts one of everything that can be live, and gives the ends of those that are unfinished. */
async function liveOn(api) {
  const handle = await api.open()
  const items = api.scan()
  const { value: item } = await items.next()
  const calls = [
    await begun(api.hang),
    await begun(handle.hang),
    await begun(api.wait, new Promise(() => {})),
    await begun((tell) => api.hang(remote(tell))),
  ]
  return { handles: [handle, item], ends: [...calls.map((it) => it.end), fate(items.next())] }
}

function start(isGiven, options) {
  const workers = []
  const make = () => workers[workers.push(directWorker(owner)) - 1]
  const api = newClient(isGiven ? make() : make, options)
  return { api, workers, connection: connectionOf(api) }
}

const LOSSES = [
  ['exits', ({ api }) => fate(api.die())],
  ['is ended by its own terminate()', ({ workers }) => void workers.at(-1).terminate()],
  ['stops serving', ({ api }) => fate(api.stop())],
]

describe.each(LOSSES)('when the worker %s', (_name, lose) => {
  test.each([
    ['was given', true, {}],
    ['may not restart', false, { restart: false }],
  ])('and %s, all that was live fails, and so does all after', async (_, isGiven, options) => {
    const started = start(isGiven, options)
    const { api, connection, workers } = started
    const { handles, ends } = await liveOn(api)
    await lose(started)
    const later = [api.life(), api.count(1).next(), ...handles.map((it) => it.life())].map(fate)
    expect(await Promise.all([...ends, ...later])).toEqual(Array(9).fill('WORKER_LOST'))
    expect([connection.state, workers.length, liveWorkers.size]).toEqual(['failed', 1, 0])
    handles.forEach(release)
  })

  test('and restarts, all that was live fails, and no handle reaches the new one', async () => {
    const started = start(false)
    const { api, connection, workers } = started
    const life = await api.life()
    const { handles, ends } = await liveOn(api)
    await lose(started)
    expect(await Promise.all(ends)).toEqual(Array(5).fill('WORKER_LOST'))
    const fresh = await api.open()
    expect(await fresh.life()).not.toBe(life)
    expect(await Promise.all(handles.map((it) => fate(it.life())))).toEqual(['CLOSED', 'CLOSED'])
    expect(await fate(api.take(handles[0]))).toBe('CLONE_FAILED')
    // The new worker has given its handle the number that an old one had.
    handles.forEach(release)
    expect(await api.take(fresh)).toBe(await api.life())
    expect([connection.state, workers.length, liveWorkers.size]).toEqual(['ready', 2, 1])
  })
})

test.each([
  ['terminate', (connection) => connection.terminate()],
  ['a close that runs out of time', (connection) => connection.close({ timeout: 20 })],
])('after %s, all that was live is CLOSED, and nothing restarts', async (_, end) => {
  const { api, connection, workers } = start(false)
  const { handles, ends } = await liveOn(api)
  await end(connection)
  const later = [api.life(), api.count(1).next(), ...handles.map((it) => it.life())].map(fate)
  expect(await Promise.all([...ends, ...later])).toEqual(Array(9).fill('CLOSED'))
  expect([connection.state, workers.length, liveWorkers.size]).toEqual(['closed', 1, 0])
  expect(connectionOf(handles[0])).toBe(connection)
})

test('terminate fails the calls that wait for a start, and ready', async () => {
  const { api, connection } = start(false)
  const ends = [api.life(), api.wait(() => {}), api.count(1).next(), connection.ready].map(fate)
  connection.terminate()
  expect(await Promise.all(ends)).toEqual(Array(4).fill('CLOSED'))
})

test('a reply and items that were sent before an exit still arrive', async () => {
  const { api } = start(true)
  const items = []
  const read = async () => {
    for await (const item of api.lastWords()) items.push(item)
  }
  const ends = await Promise.all([api.life(), fate(read())])
  expect([...ends, items]).toEqual([expect.any(Number), 'WORKER_LOST', [1, 2, 3]])
})

describe('restarts', () => {
  test('end at the limit, and the last error says so', async () => {
    const { api, connection, workers } = start(false, { restart: { limit: 2 } })
    const fates = []
    for (const _ of range(3))
      fates.push(/It is (\w+)/.exec((await rejection(api.die())).message)[1])
    expect(fates).toEqual(['being', 'being', 'over'])
    expect([await fate(api.life()), connection.state]).toEqual(['WORKER_LOST', 'failed'])
    expect(workers).toHaveLength(3)
  })

  test('that are older than withinMs do not count', async () => {
    const { api, workers } = start(false, { restart: { limit: 1, withinMs: 0 } })
    for (const _ of range(2)) await rejection(api.die())
    await api.life()
    expect(workers).toHaveLength(3)
  })

  test('that fail to load count, and calls wait through them', async () => {
    const broken = () => rawWorker('throw new Error("at load")')
    const makers = [() => directWorker(owner), broken, () => directWorker(owner), broken]
    const api = newClient(() => makers.shift()(), { restart: { limit: 3 } })
    await rejection(api.die())
    expect(await api.life()).toBeTypeOf('number')
    expect(takeReports()).toMatchObject([{ error: { message: expect.stringMatching(/at load/) } }])
    await rejection(api.die())
    expect((await rejection(api.life())).message).toMatch(/at load.* over its restart.limit/s)
  })

  test('do not happen once the connection is closed', async () => {
    const { api, connection, workers } = start(false)
    await api.life()
    expect(await Promise.all([fate(api.die()), connection.close()])).toEqual([
      'WORKER_LOST',
      undefined,
    ])
    expect([connection.state, workers.length]).toEqual(['closed', 1])
  })
})

describe('close', () => {
  test('lets the calls finish, even those that wait for the start, and takes no more', async () => {
    const { api, connection } = start(false)
    const latch = newLatch()
    const calls = [api.meet(latch), api.wait(() => 'called back')]
    const closed = connection.close()
    expect([connection.state, await fate(api.life())]).toEqual(['closing', 'CLOSED'])
    void open(latch)
    expect(await Promise.all(calls)).toEqual([undefined, 'called back'])
    await Promise.all([closed, connection.close()])
    expect([connection.state, liveWorkers.size]).toEqual(['closed', 0])
  })

  test('lets a transaction use its handles, and refuses a call from outside', async () => {
    const { api, connection } = start(true)
    const older = await api.open()
    const latch = newLatch()
    const ends = [api.meet(latch), api.transaction((tx) => Promise.all([tx.life(), older.life()]))]
    const closed = connection.close()
    expect(await fate(older.life())).toBe('CLOSED')
    void open(latch)
    const [, lives] = await Promise.all([...ends, closed])
    expect(lives).toEqual([expect.any(Number), lives[0]])
  })

  test('lets a stream be read to its end, and does not wait for one that nobody reads', async () => {
    const { api, connection } = start(true)
    const [read, unread] = [api.count(3000), api.count(Infinity)]
    await Promise.all([read.next(), unread.next()])
    const closed = connection.close()
    let last
    for await (last of read);
    await closed
    expect([last, await fate(unread.next())]).toEqual([2999, 'CLOSED'])
  })
})

test.each([
  ['terminates', ({ api }) => connectionOf(api).terminate(), 'CLOSED'],
  ['closes its port', ({ port1 }) => port1.close(), 'WORKER_LOST'],
  ['is no longer served', ({ stop }) => stop(), 'WORKER_LOST'],
  ['has the far port closed', ({ port2 }) => port2.close(), 'WORKER_LOST'],
])('when a caller %s, its methods abort and its callbacks reject', async (_, end, code) => {
  const { port1, port2 } = new MessageChannel()
  const seen = {}
  const service = {
    keep: (listener) => void (seen.listener = listener),
    async wait(callback, signal) {
      const context = currentContext()
      const outcome = await fate(callback())
      seen.wait = [
        outcome,
        ...[context, context.connection, { signal }].map((it) => it.signal.aborted),
      ]
    },
    *count() {
      try {
        for (;;) yield 1
      } finally {
        seen.isCleanedUp = true
      }
    },
  }
  const stop = expose(service, { port: port2, onError })
  const api = newClient(port1)
  await api.keep(remote(() => 'heard'))
  await api.count().next()
  const wait = (tell) => api.wait(tell, new AbortController().signal)
  const call = await begun(wait, new Promise(() => {}))
  end({ api, port1, port2, stop })
  expect(await call.end).toBe(code)
  await until(() => seen.wait && seen.isCleanedUp)
  expect(seen.wait).toEqual([expect.stringMatching(/WORKER_LOST|CLOSED/), true, true, true])
  expect(await fate(seen.listener())).toBe('WORKER_LOST')
})
