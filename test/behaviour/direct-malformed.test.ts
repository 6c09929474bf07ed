// One end of a direct connection may be code that the app does not trust.
import { connectionOf, expose, release, remote, withOptions, wrap } from 'threadbus/direct'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { MANY_TRIPS, QuotaError, range, until } from '../support/harness.ts'
import { HOLES, mutator } from '../support/mutate.ts'
import { seeded } from '../support/random.js'

const ROUNDS = 300
const [CALL, REPLY, ITEM, FAIL] = [0, 2, 3, 9]
const message = (...fields) => ['tb:direct', Date.now(), ...fields]
const UNPRINTABLE = { toString: 1, valueOf: 1 }

/** What has run, or has been thrown at a port, that never should. */
const breaches = []

/**
 * Two joined ports, which deliver in microtasks so that a round takes no time. Each message passes
 * through its sender's `tamper`, which gives those to deliver.
 */
function newChannel() {
  const channel = { pending: 0 }
  const newPort = (far) => {
    const listeners = new Set()
    const port = {
      tamper: (data) => [data],
      on: (type, listener) => type === 'message' && listeners.add(listener),
      off: (_type, listener) => listeners.delete(listener),
      start() {},
      close: () => (port.isClosed = true),
      hear(data) {
        try {
          for (const listener of listeners) listener(data)
        } catch (error) {
          breaches.push(error)
        }
      },
      postMessage(data) {
        port.hello ??= data
        for (const it of port.tamper(structuredClone(data))) {
          channel.pending++
          queueMicrotask(() => (channel.pending--, channel[far].hear(it)))
        }
      },
    }
    return port
  }
  return Object.assign(channel, { caller: newPort('served'), served: newPort('caller') })
}

/** Waits until no more messages come. */
async function quiet(channel) {
  for (let calm = 0, hops = 0; calm < 60; hops++) {
    if (hops > 100_000) expect.fail('the two ends never stop talking')
    calm = (await channel.pending) ? 0 : calm + 1
  }
}

// Not a class, whose constructor would refuse to be called.
function Statement(isMade) {
  if (isMade !== Statement) breaches.push('a constructor')
}
Statement.prototype.run = (n) => n

const trap = (object) =>
  Object.defineProperties(object, {
    getter: { get: () => breaches.push('a getter') },
    secret: { value: { run: () => breaches.push('a nested function') } },
  })

const newService = () =>
  trap({
    echo: (it) => it,
    open: () => remote(trap(new Statement(Statement))),
    use: async (handle, signal) => [await handle.run(1), signal.aborted],
    calling: async ({ callback }) => [await callback(1), await callback(2).catch(String)],
    fail: () => Promise.reject(Object.assign(new QuotaError('full'), { cause: new Error('why') })),
    *rows() {
      for (let n = 0; n < 5; n++) yield n ? n : remote(() => n)
    },
  })

/** Makes every kind of record. Gives the promises that must all settle. */
function converse(api) {
  const read = async (items) => {
    for await (const item of items) if (item === 3) break
  }
  const callback = (n) => (n === 1 ? remote(new Statement(Statement)) : api.absent())
  const latest = withOptions(api, { supersede: 'k' })
  const useHandle = async () => {
    const handle = await api.open()
    await Promise.all([handle.run(1), api.use(handle, AbortSignal.abort(new Error('stop')))])
    release(handle)
  }
  return [
    api.echo({ a: [1] }),
    useHandle(),
    api.calling({ callback }),
    api.use(remote(trap(new Statement(Statement))), new AbortController().signal),
    api.fail(),
    latest.echo(1),
    latest.echo(2),
    read(withOptions(api, { ahead: 2 }).rows()),
  ]
}

function connect(service, options) {
  const channel = newChannel()
  const reports = []
  const common = { errors: [QuotaError], onError: (error) => reports.push(error) }
  const stop = expose(service, { port: channel.served, ...common, ...options })
  return { channel, reports, stop, api: wrap(channel.caller, common) }
}

/** Gives a function that tells how many of the promises have yet to settle. */
function watch(promises) {
  let left = promises.length
  for (const promise of promises) promise.then(...range(2).map(() => () => left--))
  return () => left
}

const PROTOTYPES = [Object, Array, Function, Error, Map, Promise, QuotaError, Statement].flatMap(
  (it) => [it, it.prototype],
)
const shapes = () => PROTOTYPES.map((it) => [Object.getPrototypeOf(it), ...Reflect.ownKeys(it)])
const shapesAtFirst = shapes()

afterEach(() => {
  expect(breaches.splice(0)).toEqual([])
  expect(shapes()).toEqual(shapesAtFirst)
})

test('the conversation that is mutated below works as it is', async () => {
  const { api, reports } = connect(newService())
  const ends = await Promise.allSettled(converse(api))
  const failures = ends.flatMap(({ reason }) => (reason ? (reason.code ?? reason.message) : []))
  expect([failures, reports]).toEqual([['full', 'SUPERSEDED'], []])
  await connectionOf(api).close()
})

describe.each([
  ['an exposed end', 'caller'],
  ['a calling end', 'served'],
])('%s that gets mutated traffic', (_name, sender) => {
  test(
    'runs nothing else, settles its calls, and harms no other connection',
    MANY_TRIPS,
    async () => {
      // No call then seems to have waited, so a seed gives the same conversation on any machine.
      vi.setSystemTime(Date.now())
      onTestFinished(() => void vi.useRealTimers())
      const service = newService()
      const bystander = connect(service, { concurrency: 1 })
      let broken = 0
      for (const seed of range(ROUNDS).map((n) => n * 7919 + 1)) {
        const [mutate, random] = [mutator(seed), seeded(seed + 1)]
        const { api, channel, stop } = connect(service, { concurrency: 1 })
        const earlier = []
        channel[sender].tamper = (data) => {
          earlier.push(structuredClone(data))
          if (random() > 0.2) return [data]
          const replayed = earlier[Math.floor(random() * earlier.length)]
          return mutate(random() < 0.3 ? [data, replayed] : [data])
        }
        const unsettled = watch([connectionOf(api).ready, ...converse(api)])
        await quiet(channel)
        if (channel.caller.isClosed) broken++
        // A record that was dropped is owed until its sender leaves.
        channel[sender].tamper = (data) => [data]
        stop()
        await quiet(channel)
        connectionOf(api).terminate()
        const unanswered = watch([bystander.api.echo(seed)])
        await quiet(bystander.channel)
        const left = () => unsettled() + unanswered()
        if (left())
          await expect.poll(left, { message: `seed ${seed}`, interval: 1, timeout: 5000 }).toBe(0)
        expect(breaches, `seed ${seed}`).toEqual([])
      }
      expect(broken).toBeGreaterThan(ROUNDS / 10)
      expect(broken).toBeLessThan(ROUNDS)
      expect([await bystander.api.echo(1), bystander.reports]).toEqual([1, []])
      await connectionOf(bystander.api).close()
    },
  )
})

describe('an exposed end', () => {
  test.each([
    ['an unknown record', message(99, 1, 0, 0)],
    ['a time that is none', ['tb:direct', UNPRINTABLE]],
    ['half a record', message(CALL, 1)],
    ['arguments that are no list', message(CALL, 1, 'echo', { length: 1 })],
    ['endless arguments', message(CALL, 1, 'echo', Array(HOLES))],
    ['an error that is none', message(FAIL, 1, 0, 'boo')],
    ['the number of a running call', message(CALL, 7, 'rows', [], CALL, 7, 'rows', [])],
    ['a greeting with an odd version', ['threadbus', UNPRINTABLE]],
    ['a greeting from an odd side', (hello) => [...hello.slice(0, 4), UNPRINTABLE]],
  ])('ends the connection that sends %s, with a cause for both', async (_, data) => {
    const { api, channel, reports } = connect(newService(), { concurrency: 1 })
    await api.echo()
    channel.served.hear(typeof data === 'function' ? data(channel.served.hello) : data)
    const lost = { code: 'WORKER_LOST', cause: expect.any(Error) }
    await expect(api.echo()).rejects.toMatchObject(lost)
    expect(reports).toMatchObject([lost])
  })

  test('calls nothing of a handle but its methods', async () => {
    const { api, channel } = connect(newService())
    const handle = await api.open()
    for (const name of ['constructor', ['constructor'], 'getter', 'secret', '__proto__']) {
      channel.caller.tamper = (data) => {
        for (const field of data) if (field?.[1] === 'run') field[1] = name
        return [data]
      }
      await expect(handle.run()).rejects.toThrow(/no method|must be a string/)
    }
    await connectionOf(api).close()
  })
})

describe('a calling end settles its calls', () => {
  const opening = (isOffer) => [{ threadbusMarkers: [], id: 1, address: 1, isOffer }]
  const failure = (fields) => {
    const head = ['BusError', 'odd', '', 'BusError']
    return [[head, ...Object.entries(fields).map((it) => [head, ...it, true])], [head]]
  }

  test.each([
    ['an item that opens no stream', (id) => [[ITEM, id, 0, undefined]]],
    [
      'an item of a stream that is only offered',
      (id) => [[ITEM, id, 0, opening(true), ITEM, id, 0, 1]],
    ],
    [
      'a parked stream with no handle',
      (id) => [
        [ITEM, id, 0, opening(true)],
        [REPLY, id, 0, 1],
      ],
    ],
    ['an error with an odd path', (id) => [[FAIL, id, 0, failure({ path: 1 })]]],
    [
      'an error with an odd code',
      (id) => [[FAIL, id, 0, failure({ tag: 'threadbus.call', code: UNPRINTABLE })]],
    ],
  ])('after %s', async (_, recordsFor) => {
    const { api, channel } = connect({
      ...newService(),
      open: () => remote(() => new Promise(() => {})),
    })
    const hang = await api.open()
    let id
    channel.caller.tamper = (data) => ((id ??= data.at(-3)), [data])
    await quiet(channel)
    id = undefined
    // Nobody awaits it so far.
    const call = hang(() => {})
    for (const records of recordsFor(id)) {
      channel.caller.hear(message(...records))
      await quiet(channel)
    }
    const unsettled = watch([call, api.calling({ callback: () => 1 })])
    await until(() => !unsettled())
    connectionOf(api).terminate()
    expect(unsettled()).toBe(0)
  })
})
