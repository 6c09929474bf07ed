// What holds wherever a service and its caller live. Each script crosses to its thread as text.
import { describe, expect, test } from 'vitest'
import { arrangements } from '../support/arrangements.ts'
import { range, takeReports, until } from '../support/harness.ts'

describe.each(arrangements)('when %s', (_name, play, isOnBus) => {
  test('methods, own or inherited, are called on their object, and nothing else is', async () => {
    const seen = await play(
      ({ serve, QuotaError }) => {
        class Base {
          #sum = 0
          add(...terms) {
            return (this.#sum += terms.reduce((a, b) => a + b))
          }
          hidden() {}
        }
        class Sums extends Base {
          field = 1
          own = async (value) => value
          get hidden() {
            throw new Error('a getter ran')
          }
          fail() {
            throw new QuotaError('full', 5)
          }
        }
        serve(new Sums())
      },
      async (s, { fate, QuotaError }) => {
        const others = ['constructor', 'field', 'hidden', 'toString', '__proto__', 'missing']
        const lookalike = [{ threadbusMarkers: [[0, 1, 0]] }]
        return [
          await Promise.all([s.add(1, 2), s.add(4)]),
          await s.fail().catch((it) => [it instanceof QuotaError, it.message, it.limit]),
          [...new Set(await Promise.all(others.map((it) => fate(s[it]()))))],
          [await s.own(lookalike), await s.own(lookalike[0])],
          [s.then, s.add === s.add],
        ]
      },
    )
    const manifest = { threadbusMarkers: [[0, 1, 0]] }
    expect(seen).toEqual([
      [3, 7],
      [true, 'full', 5],
      ['NO_HANDLER'],
      [[manifest], manifest],
      [undefined, true],
    ])
  })

  test('callbacks come in order and before the reply or the error', async () => {
    const seen = await play(
      ({ serve }) =>
        serve({
          count(first, second, fails) {
            for (let n = 0; n < 300; n++) (n % 2 ? second : first)(n)
            if (fails) throw new Error('failed')
            return 'done'
          },
        }),
      async (s, { fate }) => {
        const seen = []
        const push = (n) => void seen.push(n)
        for (const fails of [false, true])
          seen.push(await fate(s.count(push, (n) => push(n), fails)))
        return seen
      },
    )
    expect(seen).toEqual([...range(300), 'done', ...range(300), 'failed'])
  })

  test('a function anywhere is a callback, whose result or error goes back', async () => {
    const seen = await play(
      ({ serve, Point }) =>
        serve({
          async visit(tree) {
            const { list, map, set, job, point } = tree
            const calls = [list[2].deep, map.get('key'), ...map.keys(), ...set, job.run].filter(
              (it) => it !== 'key',
            )
            return [
              await Promise.all(calls.map((call, n) => call(n).then((it) => it))),
              await tree.fail().catch((error) => error.message),
              await tree.nest((n) => n + 1),
              [
                tree.self === tree,
                job.run === list[2].deep,
                1 in list,
                !Point || point instanceof Point,
              ],
            ]
          },
        }),
      async (s, { Point }) => {
        const twice = (n) => n * 2
        const list = Object.assign(Array(3), { 0: 1, 2: { deep: twice } })
        const tree = {
          list,
          map: new Map([
            ['key', async (n) => n * 3],
            [(n) => n * 4, 0],
          ]),
          set: new Set([(n) => n * 5]),
          job: new (class {
            run = twice
          })(),
          // A direct connection has no codecs.
          point: Point && new Point(1),
          fail: () => Promise.reject(new Error('no')),
          nest: (inner) => inner(1),
        }
        tree.self = tree
        return [...(await s.visit(tree)), list[2].deep === twice]
      },
    )
    expect(seen).toEqual([[0, 3, 8, 15, 8], 'no', 2, [true, true, false, true], true])
  })

  test('a callback ends with its call, unless it is remote', async () => {
    const seen = await play(
      ({ serve, release }) => {
        let kept
        serve({
          keep: (callback) => void (kept = callback),
          fire: () => kept(1).catch(({ code, message }) => [code, message]),
          forget: () => release(kept),
        })
      },
      async (s, { remote }) => {
        await s.keep(() => 'plain')
        const seen = [await s.fire()]
        await s.keep(remote((n) => n + 1))
        seen.push(await s.fire(), await s.fire())
        await s.forget()
        return [...seen, await s.fire()]
      },
    )
    const closed = ['CLOSED', expect.stringContaining('remote(callback)')]
    expect(seen).toEqual([closed, 2, 2, closed])
  })

  test('the failure of a callback that nobody awaits is reported, and ends no thread', async () => {
    const reply = await play(
      ({ serve }) => serve({ tell: (callback) => void callback(), ping: () => 'alive' }),
      async (s) => {
        await s.tell(() => Symbol('a result that cannot be copied, and that nobody wants'))
        await s.tell(() => Promise.reject(new Error('unheard')))
        return s.ping()
      },
    )
    const reports = []
    await until(() => reports.push(...takeReports()))
    expect([reply, ...reports.map(({ error }) => error.message)]).toEqual(['alive', 'unheard'])
  })

  test('a handle calls methods in order, goes home as the original, and can be released', async () => {
    const seen = await play(
      ({ serve, remote }) => {
        class List {
          items = []
          add(item) {
            return this.items.push(item)
          }
          child() {
            return { nested: [remote(() => this.items.join(''))] }
          }
        }
        const list = new List()
        serve({ open: () => remote(list), isMine: ({ it }) => it === list })
      },
      async (s, { fate, release, dispose, withOptions, Point }) => {
        const list = await s.open()
        const other = await s.open()
        const lengths = Promise.all([...'abc'].map((it) => list.add(it)))
        const [join] = (await list.child()).nested
        const names = ['items', 'constructor', 'valueOf', '__proto__', '__defineGetter__']
        const seen = [
          await lengths,
          await join(),
          await s.isMine({ it: list }),
          [...new Set(await Promise.all(names.map((it) => fate(list[it]()))))],
          Reflect.set(list, 'items', []),
        ]
        const last = withOptions(list, Point ? { priority: 0 } : { timeout: 60_000 }).add('d')
        release(list)
        release(list)
        join[dispose]()
        const late = [list.add('e'), join(), s.isMine({ it: list })].map(fate)
        return [...seen, await last, await Promise.all(late), await other.add('f')]
      },
    )
    const closed = ['CLOSED', 'CLOSED', 'CLOSED']
    expect(seen).toEqual([[1, 2, 3], 'abc', true, ['NO_HANDLER'], false, 4, closed, 5])
  })

  test('concurrency counts across methods and streams, but not handles', async () => {
    const log = await play(
      ({ serve, remote }) => {
        const log = []
        const methods = {
          async transaction(body) {
            await body(remote({ run: (it) => log.push(it) }))
            log.push('commit')
          },
          *scan() {
            for (const row of ['row 1', 'row 2', 'row 3']) yield log.push(row)
          },
          read: () => [...log],
        }
        serve(methods, { concurrency: 1 })
      },
      async (s, { withOptions }) => {
        const done = s.transaction(async (tx) => {
          for (const it of ['a', 'b']) await tx.run(it)
        })
        const rows = withOptions(s, { ahead: 1 }).scan()
        const read = s.read()
        await done
        for await (const _ of rows);
        return read
      },
    )
    expect(log).toEqual(['a', 'b', 'commit', 'row 1', 'row 2', 'row 3'])
  })

  test('a generator is read with back-pressure, and ends as a stream does', async () => {
    const seen = await play(
      ({ serve, remote, currentContext }) => {
        let made = 0
        let onEnd
        const ended = new Promise((resolve) => (onEnd = resolve))
        const source = {
          async *endless() {
            const { signal } = currentContext()
            try {
              for (;;) yield made++
            } finally {
              onEnd([made, signal.aborted])
            }
          },
          async *failing(onItem) {
            await onItem('told')
            yield remote({ name: () => 'an item' })
            throw new Error('broken')
          },
          *empty() {},
          delegate: async () => source.failing(() => {}),
          ended: () => ended,
          open: () => remote(source),
        }
        serve(source)
      },
      async (s, { withOptions }) => {
        const seen = []
        const read = async (items) => {
          try {
            for await (const item of items) seen.push(await item.name())
            seen.push('end')
          } catch (error) {
            seen.push(error.code ?? error.message)
          }
        }
        for await (const n of withOptions(s, { ahead: 4 }).endless()) if (n === 9) break
        const [made, aborted] = await s.ended()
        await read(s.failing((it) => void seen.push(it)))
        await read(s.empty())
        await read(await s.empty())
        await read((await s.open()).delegate())
        await read(s.missing())
        await read(s.ended())
        return [made >= 10 && made <= 14, aborted, ...seen]
      },
    )
    const ends = ['an item', 'broken', 'end', 'end', 'an item', 'broken', 'NO_HANDLER']
    expect(seen).toEqual([true, true, 'told', ...ends, expect.stringContaining('gave no stream')])
  })

  test('a stream that fails before it is read throws at its reader, and nowhere else', async () => {
    const seen = await play(
      ({ serve }) =>
        serve(
          {
            async *scan() {
              yield await Promise.reject(new Error('no such table'))
            },
            ping() {},
          },
          { concurrency: 1 },
        ),
      async (s, { fate }) => {
        const stream = s.scan()
        await s.ping()
        // An unhandled rejection is told of when the task ends.
        await new Promise((resolve) => setTimeout(resolve))
        return [await stream.then(() => 'opened'), await fate(stream.next())]
      },
    )
    expect(seen).toEqual(['opened', 'no such table'])
  })

  test('a callback that never ends does not hold its method once the call is cancelled', async () => {
    const seen = await play(
      ({ serve, fate }) => {
        let heard
        const ask = async (dialog) => void (heard = await fate(dialog()))
        serve({ ask, heard: () => heard }, { concurrency: 1 })
      },
      async (s, { fate, never, withOptions }) => {
        const controller = new AbortController()
        const dialog = () => (controller.abort(new Error('left')), never())
        return [
          await fate(withOptions(s, { signal: controller.signal }).ask(dialog)),
          await s.heard(),
        ]
      },
    )
    expect(seen).toEqual(['left', 'CLOSED'])
  })

  test('nor does one that streams, whose source is ended', async () => {
    const seen = await play(
      ({ serve, fate }) => {
        let heard
        const readAll = async (source) => {
          for await (const _ of source());
        }
        const read = async (source) => void (heard = await fate(readAll(source)))
        serve({ read, heard: () => heard }, { concurrency: 1 })
      },
      async (s, { fate, withOptions }) => {
        const controller = new AbortController()
        let onEnd
        const ended = new Promise((resolve) => (onEnd = resolve))
        async function* source() {
          try {
            for (let n = 0; ; n++) yield n === 5 && controller.abort(new Error('left'))
          } finally {
            onEnd('ended')
          }
        }
        const reading = withOptions(s, { signal: controller.signal }).read(source)
        return [await fate(reading), await s.heard(), await ended]
      },
    )
    expect(seen).toEqual(['left', 'CLOSED', 'ended'])
  })

  test('a stream that is left before it has begun lets the next call run', async () => {
    const reply = await play(
      ({ serve }) => {
        const methods = {
          wait: (until) => until(),
          *endless() {
            for (;;) yield 0
          },
          ping: () => 'free',
        }
        serve(methods, { concurrency: 1 })
      },
      async (s) => {
        let go
        const left = new Promise((resolve) => (go = resolve))
        const waiting = s.wait(() => left)
        await s.endless().return()
        go()
        await waiting
        return s.ping()
      },
    )
    expect(reply).toBe('free')
  })

  test('a method has its context until its first await, and hears of a cancellation', async () => {
    const seen = await play(
      ({ serve, currentContext, aborted }) => {
        let heard
        serve({
          async slow(onStart) {
            const { signal, tag } = currentContext()
            heard = aborted(signal).then(() => signal.reason.code)
            await undefined
            try {
              currentContext()
            } catch (error) {
              onStart(tag, error.name)
            }
            await heard
          },
          heard: () => heard,
        })
      },
      async (s, { withOptions, fate }) => {
        const latest = withOptions(s, { supersede: 'key' })
        let first
        const told = await new Promise((resolve) => {
          first = fate(latest.slow((...args) => resolve(args)))
        })
        return [told, await latest.heard(), await first]
      },
    )
    expect(seen).toEqual([[isOnBus ? 's.slow' : 'slow', 'TypeError'], 'SUPERSEDED', 'SUPERSEDED'])
  })
})
