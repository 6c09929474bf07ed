import { BusError, connectionOf, expose, withOptions, wrap } from 'threadbus/direct'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test } from 'vitest'
import { directWorker, newClient, onError } from '../support/direct.ts'
import { fate, newBus, rejection, takeReports, until } from '../support/harness.ts'
import { isNode, isWebKit, rawWorker, scriptWorker, Worker } from '../support/workers.ts'

const PARENT = `(globalThis.process?.getBuiltinModule('worker_threads').parentPort ?? self)`
const missing = isNode ? new URL('file:///no/such/worker.js') : '/no-such-worker.js'
const silent = () => rawWorker('setInterval(() => {}, 1000)')
const saying = (hello) => rawWorker(`${PARENT}.postMessage(${hello}); setInterval(() => {}, 1000)`)
// WebKit tells nobody of a throw after a top-level await, so there only the deadline can.
const lateThrow = isWebKit ? [{ startTimeout: 500 }, /expose\(\)/] : [{}, /later/]

const logger = ({ serve }) => {
  const log = []
  serve({ add: (it) => log.push(it), log: () => log })
}

/** Resolves once a worker or a port has sent anything. */
const firstMessageOf = (source) =>
  new Promise((resolve) => {
    if (source.once) source.once('message', resolve)
    else source.onmessage = resolve
  })

describe('a worker that cannot start', () => {
  test.each([
    ['is absent', () => new Worker(missing, { type: 'module' }), {}, /load|find|not ?found/i],
    ['has a syntax error', () => rawWorker('let let'), {}, /did not load|let|SyntaxError|reserved/],
    ['throws while loading', () => rawWorker('throw new Error("at load")'), {}, /at load/],
    ['throws after an await', () => rawWorker('await 0; throw new Error("later")'), ...lateThrow],
    ['never exposes', silent, { startTimeout: 100 }, /expose\(\) within 100 ms/],
    ['has a factory that throws', () => JSON.parse('{'), {}, /JSON/],
    ['has a factory that gives nothing', () => undefined, {}, /the function's result/],
    ['speaks another protocol', () => saying(`['threadbus', 999]`), {}, /protocol version 999/],
  ])('because it %s fails every call, and is not made again', async (_, make, options, cause) => {
    let made = 0
    const api = newClient(() => (made++, make()), options)
    const connection = connectionOf(api)
    const waited = [connection.ready, api.plain(), api.calling(() => {}), api.stream().next()]
    const [error, ...others] = await Promise.all(waited.map(rejection))

    expect(error).toBeInstanceOf(BusError)
    expect(error).toMatchObject({ code: 'START_FAILED', cause: expect.anything() })
    expect(error.message).toMatch(cause)
    for (const other of [...others, await rejection(api.later())]) expect(other).toBe(error)
    expect([connection.state, made]).toEqual(['failed', 1])
  })

  test('fails its calls when it was given as a worker, too', async () => {
    const api = newClient(rawWorker('throw new Error("at load")'))
    const [error] = await Promise.all([api.add(1), connectionOf(api).ready].map(rejection))
    expect(error).toMatchObject({ code: 'START_FAILED', message: expect.stringMatching(/at load/) })
  })

  test('is reported if nobody looks at ready', async () => {
    const connection = connectionOf(newClient(rawWorker('throw new Error("at load")')))
    await until(() => connection.state === 'failed')
    expect(takeReports()).toMatchObject([{ error: { code: 'START_FAILED' }, thread: 'main' }])
  })
})

describe('either side may start first', () => {
  test('a worker that awaits at its top level loses no call', async () => {
    const api = newClient(
      new Worker(new URL('../fixtures/direct-awaits.worker.js', import.meta.url), {
        type: 'module',
      }),
    )
    expect(connectionOf(api).state).toBe('starting')
    expect(await Promise.all([api.scale(1), api.scale(21)])).toEqual([2, 42])
    expect(connectionOf(api).state).toBe('ready')
  })

  test('a worker can be wrapped long after it has greeted', async () => {
    const worker = directWorker(logger)
    await firstMessageOf(worker)
    expect(await newClient(worker).add('late')).toBe(1)
  })

  test.each(['expose', 'wrap'])('on a port whose first words of %s went unheard', async (first) => {
    const { port1, port2 } = new MessageChannel()
    const serve = () => expose({ add: (a, b) => a + b }, { port: port2, onError })
    let api
    const connect = () => (api = newClient(port1))
    const [early, late, far] = first === 'wrap' ? [connect, serve, port2] : [serve, connect, port1]
    early()
    await firstMessageOf(far)
    late()
    expect(await api.add(1, 2)).toBe(3)
  })

  test("the worker's other messages pass by, in both directions", async () => {
    const worker = directWorker(({ serve }) => {
      const parent = globalThis.process?.getBuiltinModule('worker_threads').parentPort ?? self
      const echo = (data) => data === 'ping' && parent.postMessage('pong')
      serve({ add: (a, b) => a + b })
      if (parent.on) parent.on('message', echo)
      else parent.addEventListener('message', ({ data }) => echo(data))
    })
    const api = newClient(worker)
    await connectionOf(api).ready
    const heard = []
    if (worker.on) worker.on('message', (data) => heard.push(data))
    else worker.onmessage = ({ data }) => heard.push(data)
    worker.postMessage('ping')
    expect(await api.add(1, 2)).toBe(3)
    expect(heard).toContain('pong')
  })
})

describe('lazy', () => {
  test('makes no worker until a call needs one, also after a loss', async () => {
    const workers = []
    const make = () => workers[workers.push(directWorker(logger)) - 1]
    const api = newClient(make, { lazy: true })
    const connection = connectionOf(api)
    expect([connection.state, workers.length]).toEqual(['idle', 0])
    expect(await Promise.all([api.add('a'), api.add('b')])).toEqual([1, 2])
    workers[0].terminate()
    await until(() => connection.state === 'idle')
    expect(takeReports()).toMatchObject([{ error: { code: 'WORKER_LOST' } }])
    expect(workers).toHaveLength(1)
    expect([await api.add('c'), workers.length]).toEqual([1, 2])
  })

  test('makes none for a call that has failed already, or to close', async () => {
    let made = 0
    const api = newClient(() => (made++, silent()), { lazy: true })
    expect(await fate(withOptions(api, { signal: AbortSignal.abort('no') }).add())).toBe('no')
    expect(await fate(api.add(Symbol()))).toBe('CLONE_FAILED')
    await connectionOf(api).close()
    expect([await fate(api.add()), made]).toEqual(['CLOSED', 0])
  })
})

describe('onConnect', () => {
  test('runs on each connection, and its calls go ahead of those that waited', async () => {
    let worker
    let count = 0
    const onConnect = async (client) => {
      void client.add(`restore ${++count}`)
      await client.add('subscribe')
      await client.add('afterwards')
    }
    const api = newClient(() => (worker = directWorker(logger)), { onConnect })
    const logAfter = async (...entries) => {
      await Promise.all(entries.map((it) => api.add(it)))
      return api.log()
    }
    expect(await logAfter('a', 'b')).toEqual(['restore 1', 'subscribe', 'a', 'b', 'afterwards'])
    worker.terminate()
    expect(await logAfter('c')).toEqual(['restore 2', 'subscribe', 'c', 'afterwards'])
    expect(takeReports()).toMatchObject([{ error: { code: 'WORKER_LOST' } }])
  })

  test.each([
    ['throws', () => JSON.parse('{'), { name: 'SyntaxError' }],
    ['rejects', (client) => client.absent(), { code: 'NO_HANDLER' }],
  ])('is reported if it %s, and the calls go on', async (_, onConnect, error) => {
    expect(await newClient(directWorker(logger), { onConnect }).add('a')).toBe(1)
    const reports = []
    await until(() => reports.push(...takeReports()))
    expect(reports).toMatchObject([{ error }])
  })

  test('may end the connection', async () => {
    const onConnect = (client) => connectionOf(client).terminate()
    const api = newClient(directWorker(logger), { onConnect })
    expect([await fate(api.add('a')), connectionOf(api).state]).toEqual(['CLOSED', 'closed'])
  })

  test('still restores the state for the calls that a close waits for', async () => {
    const api = newClient(directWorker(logger), { onConnect: (client) => client.add('restore') })
    const [log] = await Promise.all([api.log(), connectionOf(api).close()])
    expect(log).toEqual(['restore'])
  })
})

describe('the wrong partner fails at once, with a message that names both', () => {
  const naming = (...sides) => ({
    message: expect.stringMatching(RegExp(sides.map((it) => `(?=.*${it}.*\\. A bus)`).join(''))),
  })
  const failureOf = async (api) => {
    const [error] = await Promise.all([connectionOf(api).ready, api.add()].map(rejection))
    return error
  }

  test('wrap and a worker with a registry', async () => {
    const error = await failureOf(newClient(scriptWorker()))
    expect(error).toMatchObject({ code: 'START_FAILED', ...naming('wrap', 'a registry') })
  })

  test('a bus and a worker that exposes', async () => {
    const error = await rejection(newBus().spawn(() => directWorker(logger)).ready)
    expect(error).toMatchObject({ code: 'START_FAILED', ...naming('a bus', 'expose') })
  })

  test('wrap and a bus', async () => {
    const { port1, port2 } = new MessageChannel()
    const failures = [rejection(newBus().attach(port1).ready), failureOf(newClient(port2))]
    const both = naming('wrap', 'a bus')
    expect(await Promise.all(failures)).toMatchObject([both, both])
  })

  test('wrap and wrap', async () => {
    const { port1, port2 } = new MessageChannel()
    const failures = [port1, port2].map((port) => failureOf(newClient(port)))
    expect(await Promise.all(failures)).toMatchObject([naming('wrap'), naming('wrap')])
  })

  test('expose and a registry', async () => {
    const { port1, port2 } = new MessageChannel()
    const error = new Promise((resolve) => expose({ add() {} }, { port: port1, onError: resolve }))
    createRegistry().serve({ port: port2 })
    expect(await error).toMatchObject(naming('expose', 'a registry'))
    port2.close()
  })
})

describe('misuse is a TypeError at the call', () => {
  const api = { add() {} }
  const never = () => expect.fail('a worker was made')
  const lazy = () => wrap(never, { lazy: true })
  const port = () => ({ postMessage() {}, addEventListener() {}, removeEventListener() {} })
  const twice = (use) => {
    const given = new MessageChannel().port1
    const stop = use(given)
    try {
      use(given)
    } finally {
      stop()
    }
  }

  test.each([
    [() => wrap(), /what wrap\(\) takes must be a worker, a port or a function/],
    [() => wrap('./worker.js'), /what wrap\(\) takes/],
    [() => wrap({ postMessage() {} }), /addEventListener\(\) or on\(\)/],
    [() => wrap(never, null), /options must be an object/],
    [() => wrap(never, { startTimeout: -1 }), /startTimeout/],
    [() => wrap(never, { restart: true }), /restart/],
    [() => wrap(never, { restart: { limit: 1.5 } }), /restart\.limit/],
    [() => wrap(never, { onConnect: 1 }), /onConnect/],
    [() => wrap(never, { onError: 1 }), /onError/],
    [() => wrap(never, { errors: [Date] }), /errors/],
    [() => twice((it) => connectionOf(wrap(it)).terminate), /wrapped once/],
    [() => twice((it) => expose(api, { port: it })), /exposed once/],
    [() => expose(api), /outside a dedicated worker/],
    [() => expose(() => {}, { port: port() }), /must be an object/],
    [() => expose({ a: 1 }, { port: port() }), /an object with methods/],
    [() => expose(Promise.resolve(api), { port: port() }), /awaited first/],
    [() => expose(api, { port: {} }), /port must be a MessagePort/],
    [() => expose(api, { port: port(), concurrency: 0 }), /concurrency/],
    [() => expose(api, port()), /\{ port \}/],
    [() => connectionOf({}), /a client from wrap\(\)/],
    [() => connectionOf(), /a client from wrap\(\)/],
    [() => withOptions(lazy(), { timeout: 'soon' }), /timeout/],
    [() => withOptions(lazy(), { ahead: 0 }), /ahead/],
  ])('number %$ says what is wrong', (misuse, message) => {
    expect(misuse).toThrow(TypeError)
    expect(misuse).toThrow(message)
  })

  test.each([
    ['key', (it) => withOptions(lazy(), it), 'a'],
    ['priority', (it) => withOptions(lazy(), it), 1],
    ['broadcast', (it) => withOptions(lazy(), it), true],
    ['to', (it) => withOptions(lazy(), it), {}],
    ['runTimeout', (it) => withOptions(lazy(), it), 5],
    ['onProgress', (it) => withOptions(lazy(), it), () => {}],
    ['size', (it) => wrap(never, it), 2],
    ['killAfter', (it) => wrap(never, it), 5],
    ['init', (it) => wrap(never, it), {}],
    ['codecs', (it) => expose(api, { port: port(), ...it }), []],
  ])('the option %s says that it needs a bus', (name, use, value) => {
    expect(() => use({ [name]: value })).toThrow(`threadbus: ${name} needs a bus`)
  })
})
