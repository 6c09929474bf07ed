import { BusError, connectionOf, expose, remote, withOptions } from 'threadbus/direct'
import { describe, expect, test, vi } from 'vitest'
import { directWorker, newClient, onError } from '../support/direct.ts'
import { fate, newLatch, open, QuotaError, range, rejection, until } from '../support/harness.ts'

const service = ({ serve, currentContext, transfer, aborted, meet, QuotaError, data }) => {
  const log = []
  let kept
  const methods = {
    meet,
    log: () => log,
    note: (it) => (log.push(it), it),
    echo: (it) => it,
    echoLater: async (it) => it,
    blockLater: async (latch) => (await Promise.resolve(), meet(latch)),
    /** Blocks once the caller knows that it has begun. */
    block: (latch, tell) => (tell(), meet(latch)),
    async hang(tell) {
      const { signal } = currentContext()
      tell?.()
      await aborted(signal)
      log.push(signal.reason.code ?? signal.reason)
    },
    *count() {
      for (let n = 0; ; n++) yield (log[0] = n)
    },
    move: (bytes) => transfer({ bytes: (kept = bytes) }, [bytes.buffer]),
    *moveItem() {
      yield transfer((kept = new Uint8Array(3)), [kept.buffer])
    },
    keptLength: () => kept.length,
    bump: () => ((kept ??= { n: 0 }).n++, kept),
    badReply: () => ({ rows: [1, { format() {} }] }),
    *badItem() {
      yield 1
      yield new Map([['a', Symbol()]])
    },
    fail(kind) {
      const cause = Object.assign(new RangeError('inner'), { limit: 5n })
      throw {
        listed: Object.assign(new QuotaError('full'), { cause, used: new Map([[1, 2]]), f() {} }),
        many: new AggregateError([cause], 'all'),
        dom: new DOMException('gone', 'NotFoundError'),
        plain: { status: 404 },
      }[kind]
    },
  }
  serve(methods, data)
}

async function connected(data) {
  const worker = directWorker(service, { data })
  const api = newClient(worker)
  await connectionOf(api).ready
  await api.log()
  return { api, worker }
}

/** Keeps the worker's thread busy, and gives the function that frees it. */
async function block(api) {
  const latch = newLatch()
  let done
  await new Promise((resolve) => (done = api.block(latch, resolve)))
  return () => Promise.all([open(latch), done])
}

/** The three ways in which a call can leave. Each gives a client whose next call takes that way. */
const WAYS = [
  ['alone', async (call) => call((await connected()).api)],
  ['in a burst', (call) => connected().then(({ api }) => (void api.echo(0), call(api)))],
  ['while it waits for the connection', (call) => call(newClient(directWorker(service)))],
]

describe.each(WAYS)('a call that is made %s', (_name, withClient) => {
  test('copies its arguments at once, as structuredClone does', async () => {
    const shared = { n: 1 }
    const cycle = { shared }
    cycle.self = cycle
    const values = [
      { a: shared, b: shared, list: [1, -0, NaN, undefined] },
      cycle,
      Object.assign([shared], { 3: 1, named: true }),
      JSON.parse('{ "__proto__": { "n": 1 } }'),
      { when: new Date(5), map: new Map([[shared, new Set([1n])]]), bytes: new Uint8Array([1]) },
      range(500).map((id) => ({ id, shared })),
      new (class Point {
        at = shared
      })(),
      { threadbusMarkers: [[0, 1, 0]] },
    ]
    const expected = structuredClone(values)
    const echoes = await withClient((api) => {
      const calls = values.map((it) => api.echo(it))
      shared.n++
      values[4].bytes[0]++
      return Promise.all(calls)
    })
    expect(echoes).toEqual(expected)
    expect(echoes[0].a).toBe(echoes[0].b)
    expect(echoes[1].self).toBe(echoes[1])
    expect(Object.keys(echoes[3])).toEqual(['__proto__'])
  })

  test('is CLONE_FAILED with a path, and its neighbours are unharmed', async () => {
    const [error, ...rest] = await withClient((api) =>
      Promise.all([rejection(api.note({ a: [1, Symbol()] }, () => {})), api.note(1), api.log()]),
    )
    expect(error).toBeInstanceOf(BusError)
    expect(error).toMatchObject({ code: 'CLONE_FAILED', tag: 'note', path: 'payload[0].a[1]' })
    expect(rest).toEqual([1, [1]])
  })

  test('moves what it transfers at once, and only once', async () => {
    const bytes = new Uint8Array([1, 2, 3])
    const outcomes = await withClient((api) => {
      const moving = withOptions(api, { transfer: [bytes.buffer] })
      const first = moving.move(bytes, () => {})
      return Promise.all([first, bytes.length, fate(moving.move(bytes)), api.keptLength()])
    })
    expect(outcomes).toEqual([{ bytes: new Uint8Array([1, 2, 3]) }, 0, 'CLONE_FAILED', 0])
  })

  test('never runs with a signal that has aborted', async () => {
    const signal = AbortSignal.abort('early')
    const outcomes = await withClient((api) =>
      Promise.all([fate(withOptions(api, { signal }).note(1)), api.log()]),
    )
    expect(outcomes).toEqual(['early', []])
  })
})

test('a reply is copied when its method returns, also in a burst', async () => {
  const { api } = await connected()
  const replies = await Promise.all(range(300).map(() => api.bump()))
  expect(replies.map(({ n }) => n)).toEqual(range(300).map((n) => n + 1))
})

test('an item can be moved', async () => {
  const { api } = await connected()
  expect([(await api.moveItem().next()).value.length, await api.keptLength()]).toEqual([3, 0])
})

test('a reply or an item that cannot be copied is CLONE_FAILED, with its path', async () => {
  const { api } = await connected()
  const [, error] = await Promise.all([api.echo(), rejection(api.badReply())])
  expect(error).toMatchObject({ code: 'CLONE_FAILED', path: 'reply.rows[1].format' })
  const items = api.badItem()
  expect((await items.next()).value).toBe(1)
  expect(await rejection(items.next())).toMatchObject({ path: 'item.get("a")' })
})

test('a proxy is CLONE_FAILED with advice, which a failed transfer does not get', async () => {
  const { api } = await connected()
  const proxy = await rejection(api.echo({ state: new Proxy({ n: 1 }, {}) }))
  expect([proxy.path, proxy.message]).toEqual([
    'payload[0].state',
    expect.stringMatching(/a proxy/),
  ])
  const unmoved = await rejection(withOptions(api, { transfer: [{}] }).echo({ n: 1 }))
  expect([unmoved.code, /a proxy/.test(unmoved.message)]).toEqual(['CLONE_FAILED', false])
})

test('an error keeps its class, stack, cause and fields', async () => {
  const { api } = await connected()
  const kinds = ['listed', 'many', 'dom', 'plain', 'nothing']
  const [listed, many, dom, ...rest] = await Promise.all(kinds.map((it) => rejection(api.fail(it))))
  expect(listed).toBeInstanceOf(QuotaError)
  expect(listed).toMatchObject({ used: new Map([[1, 2]]), stack: expect.stringMatching(/fail/) })
  expect('f' in listed).toBe(false)
  expect(many).toBeInstanceOf(AggregateError)
  for (const inner of [listed.cause, many.errors[0]]) {
    expect(inner).toBeInstanceOf(RangeError)
    expect(inner).toMatchObject({ message: 'inner', limit: 5n })
  }
  expect(dom).toBeInstanceOf(DOMException)
  expect([dom.name, dom.message]).toEqual(['NotFoundError', 'gone'])
  expect(rest).toEqual([{ status: 404 }, undefined])
})

describe('cancelling', () => {
  test("a signal, a timeout and a later call each reject at once, and abort the method's signal", async () => {
    const { api } = await connected()
    const controller = new AbortController()
    const latest = withOptions(api, { supersede: 'k' })
    const ends = []
    for (const it of [withOptions(api, { signal: controller.signal }), latest])
      await new Promise((resolve) => ends.push(fate(it.hang(resolve))))
    controller.abort('enough')
    await latest.echo()
    expect(await Promise.all(ends)).toEqual(['enough', 'SUPERSEDED'])
    expect(await api.log()).toEqual(['enough', 'SUPERSEDED'])
    expect(await fate(withOptions(api, { timeout: 20 }).hang())).toBe('TIMEOUT')
  })

  test('a timeout counts the wait for the connection, and such a call never runs', async () => {
    const { port1, port2 } = new MessageChannel()
    const api = newClient(port1)
    expect(await fate(withOptions(api, { timeout: 5 }).note(1))).toBe('TIMEOUT')
    const note = vi.fn()
    expose({ note }, { port: port2, onError })
    await api.note(2)
    expect(note.mock.calls).toEqual([[2]])
  })

  test('a superseded call that a busy thread has not begun never runs', async () => {
    const { api } = await connected()
    const latest = withOptions(api, { supersede: 'typing' })
    const free = await block(api)
    const calls = []
    for (const text of ['p', 'pe', 'pea']) {
      calls.push(fate(latest.note(text)))
      // As keys are typed, so that each call and its cancellation have messages of their own.
      await new Promise((resolve) => setTimeout(resolve, 6))
    }
    await free()
    expect(await Promise.all(calls)).toEqual(['SUPERSEDED', 'SUPERSEDED', 'pea'])
    expect(await api.log()).toEqual(['pea'])
  })

  test('nor does one that waits for its concurrency', async () => {
    const { api } = await connected({ concurrency: 1 })
    const controller = new AbortController()
    const latest = withOptions(api, { supersede: 1 })
    const [first, stale] = [withOptions(api, { signal: controller.signal }).hang(), latest.note(1)]
    const ends = [first, stale].map(fate)
    await fate(api.absent())
    const last = latest.note(2)
    controller.abort('enough')
    expect(await Promise.all([...ends, last])).toEqual(['enough', 'SUPERSEDED', 2])
    expect(await api.log()).toEqual(['enough', 2])
  })

  test('two connections do not share their supersede keys', async () => {
    const apis = await Promise.all([connected(), connected()])
    const calls = apis.map(({ api }, at) => withOptions(api, { supersede: 'k' }).echo(at))
    expect(await Promise.all(calls)).toEqual([0, 1])
  })
})

test('ahead limits how far a stream runs before its reader, for that client alone', async () => {
  const { api } = await connected()
  const madeBy = async (client, least) => {
    const items = client.count()
    await items.next()
    await until(async () => (await api.log())[0] >= least)
    const [made] = await api.log()
    await items.return()
    return made
  }
  expect(await madeBy(withOptions(api, { ahead: 3 }), 2)).toBeLessThanOrEqual(3)
  expect(await madeBy(api, 1000)).toBeLessThanOrEqual(1024)
})

test('a lone call leaves at once, and the rest of a burst shares messages', async () => {
  const { api, worker } = await connected()
  const post = vi.spyOn(worker, 'postMessage')
  const calls = [api.echo(0)]
  expect(post).toHaveBeenCalledTimes(1)
  for (let n = 1; n < 1000; n++) calls.push(api.echo(n))
  expect(await Promise.all(calls)).toEqual(range(1000))
  expect(post.mock.calls.length).toBeLessThan(20)
})

describe.each(['new', 'warm'])('on a %s connection', (age) => {
  test.each([
    ['echo', 'meet'],
    ['echo', 'blockLater'],
    ['echoLater', 'meet'],
    ['echoLater', 'blockLater'],
  ])('the replies of %s do not wait behind %s', async (quick, slow) => {
    const { api } = await connected()
    if (age === 'warm') await Promise.all(range(500).map((n) => api[quick](n)))
    const latch = newLatch()
    const replies = range(5).map((n) => api[quick](n))
    const blocked = api[slow](latch)
    expect(await Promise.all(replies)).toEqual(range(5))
    await Promise.all([open(latch), blocked])
  })
})

describe('concurrency counts across two ports', () => {
  function twoClients(object) {
    return range(2).map(() => {
      const { port1, port2 } = new MessageChannel()
      expose(object, { port: port2, concurrency: 1, onError })
      return newClient(port1)
    })
  }

  test('so transactions never overlap', async () => {
    const steps = []
    const clients = twoClients({
      async transaction(body) {
        steps.push('begin')
        await body(remote({ write: () => steps.push('write') }))
        steps.push('commit')
      },
    })
    const calls = range(6).map((n) => clients[n % 2].transaction((tx) => tx.write()))
    await Promise.all(calls)
    expect(steps).toEqual(range(6).flatMap(() => ['begin', 'write', 'commit']))
  })

  test('and a caller that leaves inside its transaction frees the place', async () => {
    const [first, second] = twoClients({ transaction: (body) => body() })
    let lost
    await new Promise((resolve) => {
      lost = fate(first.transaction(() => (resolve(), new Promise(() => {}))))
    })
    const waiting = [fate(first.transaction(() => 'never')), second.transaction(() => 'next')]
    connectionOf(first).terminate()
    expect(await Promise.all([lost, ...waiting])).toEqual(['CLOSED', 'CLOSED', 'next'])
  })
})
