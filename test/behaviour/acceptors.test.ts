import { client, currentContext, remote, service } from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test, vi } from 'vitest'
import { e, fate, newBus, range, rejection, takeReports, until } from '../support/harness.ts'
import { kinds, newGate, newLine } from '../support/line.ts'

describe.each(kinds)('two pages, each with $kind', ({ serve, call }) => {
  async function pagesOf(object, options) {
    const line = newLine()
    serve(object, { accept: line.accept, ...options })
    const pages = [call(line.connect), call(line.connect)]
    await Promise.all(pages.map(({ end }) => end.ready))
    return pages.map((page, at) => ({ ...page, cut: line.made[at].cut }))
  }

  test('share state and concurrency', async () => {
    let total = 0
    async function add() {
      const before = total
      await new Promise((resolve) => setTimeout(resolve))
      return (total = before + 1)
    }
    const pages = await pagesOf({ add }, { concurrency: 1 })
    const totals = await Promise.all(range(20).map((n) => pages[n % 2].api.add()))
    expect(totals.sort((a, b) => a - b)).toEqual(range(20).map((n) => n + 1))
  })

  /** How many of one page's 1,000 calls have begun when the other's is run. */
  async function placeInFlood(work, options) {
    let [done, isOver] = [0, false]
    const begun = newGate()
    const object = {
      work: () => (++done === 20 && begun.open(), isOver || work()),
      ask: () => ((isOver = true), done),
    }
    const [flooder, other] = await pagesOf(object, options)
    const flood = Promise.all(range(1000).map(() => flooder.api.work()))
    await begun.opened
    const [place] = await Promise.all([other.api.ask(), flood])
    return place
  }

  test("one's flood does not keep the other waiting for a place", async () => {
    const work = () => new Promise((resolve) => setTimeout(resolve))
    expect(await placeInFlood(work, { concurrency: 1 })).toBeLessThan(500)
  })

  test("one's flood does not keep the other waiting for the thread", async () => {
    const work = () => {
      for (const from = Date.now(); Date.now() - from < 2;);
    }
    expect(await placeInFlood(work)).toBeLessThan(500)
  })

  test.each(['crashes', 'terminates'])(
    'one that %s in a transaction has it rolled back',
    async (way) => {
      const [rows, inside, seen] = [[], newGate(), {}]
      const object = {
        rows: () => rows,
        async transaction(body) {
          const [{ signal, connection }, { length }] = [currentContext(), rows]
          try {
            await body(remote({ add: (row) => rows.push(row) }))
          } catch (error) {
            Object.assign(seen, { error, aborted: [signal.aborted, connection.signal.aborted] })
            rows.length = length
          }
        },
      }
      const [leaver, other] = await pagesOf(object, { concurrency: 1 })
      const hang = (tx) =>
        tx
          .add('half')
          .then(inside.open)
          .then(() => new Promise(() => {}))
      const calls = [hang, (tx) => tx.add('never')].map((it) => fate(leaver.api.transaction(it)))
      await inside.opened
      const waiting = other.api.transaction((tx) => tx.add('whole'))
      if (way === 'crashes') leaver.cut()
      leaver.end.terminate()
      await Promise.all([waiting, ...calls])
      expect(await other.api.rows()).toEqual(['whole'])
      expect(seen).toEqual({ error: expect.any(Error), aborted: [true, true] })
    },
  )

  test('have their callbacks and handles kept apart', async () => {
    const watchers = []
    const pages = await pagesOf({
      open: (name) => remote({ name: () => name }),
      watch: (watcher) => void watchers.push(watcher),
      ask: () => Promise.all(watchers.map((it) => it().catch(() => 'gone'))),
    })
    const handles = []
    for (const [at, { api }] of pages.entries()) {
      handles.push(await api.open(`handle ${at}`))
      await api.watch(remote(() => `page ${at}`))
    }
    expect(await Promise.all(handles.map((it) => it.name()))).toEqual(['handle 0', 'handle 1'])
    expect(await pages[1].api.ask()).toEqual(['page 0', 'page 1'])
    pages[0].cut()
    expect(await pages[0].api.ask()).toEqual(['gone', 'page 1'])
    await pages[0].api.open('a later handle')
    expect(await Promise.all(handles.map((it) => fate(it.name())))).toEqual(['CLOSED', 'handle 1'])
  })

  test("have one context.connection for all of a connection's calls", async () => {
    const seen = []
    const pages = await pagesOf({ note: () => void seen.push(currentContext().connection) })
    for (const at of [0, 1, 0, 1]) await pages[at].api.note()
    pages[0].cut()
    await pages[0].api.note()
    expect(seen.map((it) => seen.indexOf(it))).toEqual([0, 1, 0, 1, 4])
    expect(seen.map(({ signal }) => signal.aborted)).toEqual([true, false, true, false, false])
  })
})

describe('a registry with accept', () => {
  function serving(options, registry = createRegistry()) {
    const line = newLine()
    registry.serve({ accept: line.accept, ...options })
    const join = (init, more) => {
      const bus = newBus()
      return { bus, host: bus.attach(line.connect, { init, ...more }) }
    }
    const joinAll = async (...names) => {
      const pages = []
      for (const name of names) await pages[pages.push(join(name)) - 1].host.ready
      return pages
    }
    return { registry, line, join, joinAll }
  }

  test('runs setup once, with the first init, and all wait for it', async () => {
    const gate = newGate()
    const setup = vi.fn(async (init) => {
      await gate.opened
      registry.on(e.a, () => init)
    })
    const { registry, join } = serving({ setup })
    const first = join('first').bus.request(e.a)
    await until(() => setup.mock.calls.length)
    const second = join('second').bus.request(e.a)
    gate.open()
    expect(await Promise.all([first, second])).toEqual(['first', 'first'])
    expect(await join('third').bus.request(e.a)).toBe('first')
    expect(setup).toHaveBeenCalledOnce()
  })

  test.each(['close', 'terminate'])(
    "runs teardown at the last one's %s, and then setup again",
    async (way) => {
      const log = []
      const { registry, line, joinAll } = serving({
        setup: (init) => (log.push(init), registry.on(e.a, () => init)),
        teardown: () => log.push('teardown'),
      })
      const pages = await joinAll('first', 'second')
      for (const [at, { host }] of pages.entries()) {
        expect(log).toEqual(['first'])
        await host[way]()
        await line.made[at].over
      }
      expect(log).toEqual(['first', 'teardown'])
      const [{ bus }] = await joinAll('third')
      expect((await bus.dispatch(e.a)).outcomes).toMatchObject([{ value: 'third' }])
    },
  )

  test.each(['close', 'terminate'])(
    'keeps one that comes during the teardown of a %s waiting',
    async (way) => {
      const [log, gate] = [[], newGate()]
      const { registry, line, join, joinAll } = serving({
        setup: (init) => (log.push(init), registry.on(e.a, () => init)),
        teardown: async () => (log.push('begin'), await gate.opened, log.push('end')),
      })
      const [first] = await joinAll('first')
      const closed = first.host[way]()
      await until(() => log.includes('begin'))
      const { bus } = join('second')
      const result = bus.dispatch(e.a)
      const post = vi.spyOn(line.made[1].near, 'postMessage')
      await until(() => post.mock.calls.length)
      gate.open()
      expect((await result).outcomes).toMatchObject([{ value: 'second' }])
      expect(log).toEqual(['first', 'begin', 'end', 'second'])
      await closed
    },
  )

  test('never overlaps the hooks, however connections come and go', async () => {
    const log = []
    const hook = (name) => async () => {
      log.push(name)
      await new Promise((resolve) => setTimeout(resolve, 2))
      log.push(name)
    }
    const { line, join } = serving({ setup: hook('s'), teardown: hook('t') })
    for (const n of range(30)) {
      const { host } = join()
      if (n % 5) await new Promise((resolve) => setTimeout(resolve, (n % 5) - 1))
      else await host.ready
      host[n % 2 ? 'close' : 'terminate']()
    }
    await Promise.all(line.made.map(({ over }) => over))
    expect(log.join('')).toMatch(/^(sstt)+$/)
  })

  test('holds setup back for a teardown that two quick connections have caused', async () => {
    const [log, setUp, tornDown] = [[], newGate(), newGate()]
    const { line, join } = serving({
      setup: () => (log.push('setup'), setUp.opened),
      teardown: () => (log.push('begin'), tornDown.opened.then(() => log.push('end'))),
    })
    /** Resolves once the registry has read the page's request for `setup`. */
    const arrive = async () => {
      const { host } = join()
      const { near, far } = line.made.at(-1)
      const post = vi.spyOn(near, 'postMessage')
      await until(() => post.mock.calls.length)
      near.postMessage('read')
      await new Promise((resolve) => (far.onmessage = ({ data }) => data === 'read' && resolve()))
      return host
    }
    for (const at of [0, 1]) {
      const host = await arrive()
      const close = vi.spyOn(line.made[at].far, 'close')
      host.terminate()
      await until(() => close.mock.calls.length)
    }
    setUp.open()
    await until(() => log.includes('begin'))
    const host = await arrive()
    tornDown.open()
    await host.ready
    expect(log).toEqual(['setup', 'begin', 'end', 'setup'])
  })

  test('tries a setup that throws again, and gives every page the cause if it goes on', async () => {
    const setup = vi.fn().mockRejectedValueOnce(new Error('the file is open'))
    await serving({ setup }).joinAll('first')
    expect(setup).toHaveBeenCalledTimes(2)
    const teardown = vi.fn()
    const { join } = serving({ setup: () => Promise.reject(new Error('no file')), teardown })
    const errors = range(2).map(() => rejection(join(0, { restart: { limit: 1 } }).host.ready))
    const error = { code: 'START_FAILED', cause: { message: 'no file' } }
    expect(await Promise.all(errors)).toMatchObject([error, error])
    expect(teardown).not.toHaveBeenCalled()
  })

  test("lets the last page's transaction roll back before teardown", async () => {
    const log = []
    const { registry, line, joinAll } = serving({ teardown: () => log.push('teardown') })
    const rollBack = () =>
      new Promise((resolve) => setTimeout(resolve, 20)).then(() => log.push('rolled back'))
    registry.register(service('s', { transaction: (body) => body().catch(rollBack) }))
    const [{ bus, host }] = await joinAll('first')
    await fate(client(bus, 's').transaction(() => host.terminate()))
    await line.made[0].over
    expect(log).toEqual(['rolled back', 'teardown'])
  })

  test('emits to every page, and to its own listeners once', async () => {
    const { registry, joinAll } = serving()
    const heard = []
    registry.on(e.b, (it) => void heard.push(`own ${it}`))
    registry.onAny(({ tag, payload }) => void (tag === e.b.tag && heard.push(`any ${payload}`)))
    registry.on(e.a, (it) => registry.emit(e.b, it))
    registry.on(e.c, () => {})
    const pages = await joinAll(0, 1, 2)
    for (const [at, { bus }] of pages.entries()) bus.on(e.b, (it) => void heard.push(`${at} ${it}`))
    const hear = async (word) => {
      await pages[2].bus.request(e.a, word)
      for (const { bus } of pages)
        await bus
          .request(e.c)
          .catch(() => {})
          .then(bus.drain)
      return heard.splice(0).sort()
    }
    expect(await hear('x')).toEqual(['0 x', '1 x', '2 x', 'any x', 'own x'])
    await pages[0].host.close()
    expect(await hear('y')).toEqual(['1 y', '2 y', 'any y', 'own y'])
  })

  test('gives each page the bytes of an emit that transfers them', async () => {
    const { registry, joinAll } = serving()
    const heard = (await joinAll(0, 1, 2)).map(({ bus }) => bus.next(e.b))
    const bytes = new Uint8Array(100_000).fill(7)
    registry.emit(e.b, bytes, { transfer: [bytes.buffer] })
    expect((await Promise.all(heard)).map((it) => it.at(-1))).toEqual([7, 7, 7])
    expect(bytes).toHaveLength(0)
  })

  test("does not pass one page's events to another", async () => {
    const { registry, joinAll } = serving()
    const [own, other] = [vi.fn(), vi.fn()]
    registry.on(e.a, own)
    registry.on(e.b, () => {})
    const pages = await joinAll(0, 1)
    pages[1].bus.on(e.a, other)
    await pages[0].bus.dispatch(e.a)
    await pages[1].bus.request(e.b)
    expect([own.mock.calls.length, other.mock.calls.length]).toEqual([1, 0])
  })

  test('asks the page that `to` names, and by default the oldest', async () => {
    const { registry, joinAll } = serving()
    const byDefault = client(registry, 'page')
    registry.on(e.a, (_, { connection: to }) =>
      Promise.all([
        registry.request(e.b, undefined, { to }),
        client(registry, 'page', { to }).apply((name) => name),
        registry.request(e.b),
        byDefault.apply((name) => name),
      ]),
    )
    const pages = await joinAll(0, 1, 2)
    for (const [at, { bus }] of pages.entries()) {
      bus.on(e.b, () => at)
      bus.register(service('page', { apply: (callback) => callback(at) }))
    }
    expect(await pages[2].bus.request(e.a)).toEqual([2, 2, 0, 0])
    await pages[0].host.close()
    expect(await pages[2].bus.request(e.a)).toEqual([2, 2, 1, 1])
  })

  test('emits to one page with `to`, and fails a call to one that has gone', async () => {
    const { registry, line, joinAll } = serving()
    let to
    registry.on(e.a, (_, context) => void (to = context.connection))
    const [pages, heard] = [await joinAll(0, 1), []]
    for (const [at, { bus }] of pages.entries()) bus.on(e.b, () => void heard.push(at))
    await pages[1].bus.request(e.a)
    registry.emit(e.b, undefined, { to })
    for (const { bus } of pages) await bus.request(e.a)
    expect(heard).toEqual([1])
    const unanswered = fate(registry.request(e.b, undefined, { to }))
    line.made[1].cut()
    expect([await unanswered, await fate(registry.request(e.b, 0, { to }))]).toEqual([
      'CLOSED',
      'CLOSED',
    ])
  })

  test('keeps a request that is made with no page for the next one', async () => {
    const { registry, line, join, joinAll } = serving()
    const [first] = await joinAll(0)
    await first.host.close()
    await line.made[0].over
    const asked = registry.request(e.b)
    join().bus.on(e.b, () => 'next')
    expect(await asked).toBe('next')
  })

  test('runs a `once` handler for one page only', async () => {
    const { registry, joinAll } = serving()
    const once = vi.fn()
    registry.on(e.a, once, { once: true })
    await Promise.all((await joinAll(0, 1)).map(({ bus }) => bus.dispatch(e.a)))
    expect(once).toHaveBeenCalledOnce()
  })

  test('refuses a second serve, before and after its connections', async () => {
    const { registry, line, joinAll } = serving()
    const again = () => registry.serve({ accept: newLine().accept })
    expect(again).toThrow(TypeError)
    const [{ host }] = await joinAll(0)
    expect(again).toThrow(/already serves/)
    await host.close()
    await line.made[0].over
    expect(again).toThrow(/already serves/)
    expect(takeReports()).toEqual([])
  })
})
