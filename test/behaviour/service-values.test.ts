// Ordinary code that meets a service: signals, listeners, modules, probes, and results that nobody wants.
import { describe, expect, test } from 'vitest'
import { arrangements } from '../support/arrangements.ts'
import { range, takeReports, until } from '../support/harness.ts'

async function reportsOf(count) {
  const reports = []
  await until(() => reports.push(...takeReports()) >= count)
  return reports.map(({ error }) => error.code ?? error.message)
}

describe.each(arrangements)('when %s', (_name, play) => {
  test('a signal in the arguments aborts with the original, and has its reason', async () => {
    const seen = await play(
      ({ serve, aborted, QuotaError }) => {
        const spell = ({ reason }) => [reason instanceof QuotaError, reason.name, reason.limit]
        serve({
          async wait({ nested: [signal] }, again, onStart) {
            const before = [signal instanceof AbortSignal, signal === again, signal.aborted]
            onStart()
            await aborted(signal)
            return [before, spell(signal)]
          },
          look: (signal) => [signal.aborted, signal.aborted && spell(signal)],
        })
      },
      async (s, { QuotaError }) => {
        const controller = new AbortController()
        const { signal } = controller
        const abort = () => controller.abort(new QuotaError('full', 5))
        return [
          await s.look(signal),
          await s.wait({ nested: [signal] }, signal, abort),
          await s.look(signal),
          await s.look(AbortSignal.abort()),
        ]
      },
    )
    const quota = [true, 'QuotaError', 5]
    expect(seen).toEqual([
      [false, false],
      [[true, true, false], quota],
      [true, quota],
      [true, [false, 'AbortError', undefined]],
    ])
  })

  test('a signal aborts when its call is cancelled, and not once that has succeeded', async () => {
    const seen = await play(
      ({ serve, aborted }) => {
        const kept = []
        serve({
          keep: (signal) => void kept.push(signal),
          hang: (signal, onStart) => (kept.push(signal), onStart(), aborted(signal)),
          reasons: () => kept.map(({ reason }) => reason?.code ?? reason),
        })
      },
      async (s, { withOptions, fate }) => {
        const controller = new AbortController()
        await s.keep(controller.signal)
        controller.abort('too late')
        const latest = withOptions(s, { supersede: 1 })
        await new Promise((resolve) => fate(latest.hang(new AbortController().signal, resolve)))
        return latest.reasons()
      },
    )
    expect(seen).toEqual([undefined, 'SUPERSEDED'])
  })

  test('a callback has the object that held it as its this', async () => {
    const seen = await play(
      ({ serve }) => serve({ tell: (...all) => Promise.all(all.map((it, n) => it.next(n))) }),
      async (s) => {
        function next(value) {
          this.seen.push(value)
        }
        const observers = [0, 1].map(() => ({ seen: [], next }))
        await s.tell(...observers)
        return observers.map(({ seen }) => seen)
      },
    )
    expect(seen).toEqual([[0], [1]])
  })

  test("a bundled module's exports are methods, and an app's own getters never run", async () => {
    const seen = await play(
      ({ serve, remote }) => {
        const ran = []
        const withGetter = (object, get, configurable) =>
          Object.defineProperty(object, 'add', { get, enumerable: true, configurable })
        const exporting = (object, configurable) =>
          withGetter(object, () => (n) => n + 1, configurable)
        const own = (object) => withGetter(object, () => (ran.push(1), () => 0), true)
        const tagged = () => Object.defineProperty({}, Symbol.toStringTag, { value: 'Module' })
        const modules = [
          exporting(tagged(), true),
          exporting({}, false),
          Object.freeze(exporting(Object.create(null), true)),
          own({}),
          Object.freeze(own({})),
        ]
        serve(
          Object.assign(exporting({}, false), { open: () => modules.map(remote), ran: () => ran }),
        )
      },
      async (s, { fate }) => [
        await Promise.all([s, ...(await s.open())].map((it) => fate(it.add(1)))),
        await s.ran(),
      ],
    )
    expect(seen).toEqual([[2, 2, 2, 2, 'NO_HANDLER', 'NO_HANDLER'], []])
  })

  test('serializing a client or a handle calls nothing, yet toJSON can be a method', async () => {
    const seen = await play(
      ({ serve, remote }) => {
        let calls = 0
        const methods = { toJSON: () => ++calls, open: () => remote(methods) }
        serve(methods)
      },
      async (s, { dispose }) => {
        const handle = await s.open()
        return [
          JSON.stringify({ s, handle }),
          [s.__v_raw, handle.$$typeof, handle['@@__IMMUTABLE_LIST__@@']],
          [dispose in handle, dispose in s],
          [await s.toJSON(), await handle.toJSON()],
        ]
      },
    )
    const flags = [undefined, undefined, undefined]
    expect(seen).toEqual(['{"s":{},"handle":{}}', flags, [true, false], [1, 2]])
  })

  test('calls that end in order settle in order, whether they fail or have callbacks', async () => {
    const order = await play(
      ({ serve, remote }) => {
        const methods = {
          end(n) {
            if (n % 3 === 0) throw new Error('planned')
          },
          open: () => remote(methods),
        }
        serve(methods)
      },
      async (s) => {
        const handle = await s.open()
        const order = []
        const call = (_, n) => {
          const note = () => order.push(n)
          return (n % 4 ? s : handle).end(n, n % 5 ? 0 : () => {}).then(note, note)
        }
        await Promise.all(Array.from({ length: 200 }, call))
        return order
      },
    )
    expect(order).toEqual(range(200))
  })

  test("leaving a loop waits for the generator's finally, but not for an item that never comes", async () => {
    const seen = await play(
      ({ serve, never }) => {
        let open = 0
        serve({
          *sync() {
            try {
              for (open++; ;) yield 0
            } finally {
              open--
            }
          },
          async *slowToClose() {
            try {
              for (open++; ;) yield 0
            } finally {
              await new Promise((resolve) => setTimeout(resolve, 2))
              open--
            }
          },
          async *stuck() {
            yield 0
            await never()
          },
          open: () => open,
        })
      },
      async (s) => {
        const open = new Set()
        for (let round = 0; round < 10; round++) {
          for await (const _ of round % 2 ? s.sync() : s.slowToClose()) break
          open.add(await s.open())
        }
        for await (const _ of s.stuck()) break
        return [[...open], await s.sync().return(5)]
      },
    )
    expect(seen).toEqual([[0], { done: true, value: 5 }])
  })

  test('a stream that is an ignored result is left alone, and can still be read later', async () => {
    const seen = await play(
      ({ serve, remote }) => {
        const log = []
        async function* rows(onRow) {
          log.push('read')
          for (const row of [1, 2]) yield await onRow(row)
        }
        serve({
          async tell(ignored, awaited) {
            ignored()
            await awaited()
            await awaited()
          },
          open: () => remote({ rows, log: () => [...log] }),
        })
      },
      async (s) => {
        const touches = []
        const own = new ReadableStream(
          { pull: () => void touches.push('pull'), cancel: () => void touches.push('cancel') },
          { highWaterMark: 0 },
        )
        await s.tell(
          () => own,
          () => {},
        )
        const handle = await s.open()
        const late = handle.rows((row) => row * 10)
        const logs = [await handle.log(), await handle.log(), await handle.log()]
        const items = []
        for await (const item of late) items.push(item)
        return [touches, own.locked, logs.flat(), items]
      },
    )
    expect(seen).toEqual([[], false, [], [10, 20]])
  })

  test("an ignored failure is reported, also a listener's and one with the code of a lost thread", async () => {
    const reply = await play(
      ({ serve, remote }) =>
        serve({
          open: () => remote({ use() {} }),
          async tell(callbacks, listener) {
            for (const callback of callbacks) callback()
            listener.next()
            listener.missing()
            await listener.ping()
            return 'alive'
          },
        }),
      async (s, { remote, release, BusError }) => {
        const handle = await s.open()
        release(handle)
        const lost = () => Promise.reject(new BusError('WORKER_LOST', 'another worker'))
        const next = () => Promise.reject(new Error('no next'))
        const reply = await s.tell([() => handle.use(), lost], remote({ next, ping() {} }))
        return reply
      },
    )
    const reports = (await reportsOf(4)).sort()
    expect([reply, ...reports]).toEqual(['alive', 'CLOSED', 'NO_HANDLER', 'WORKER_LOST', 'no next'])
  })

  test('a failure that is awaited a little later is not reported too', async () => {
    const seen = await play(
      ({ serve, remote }) =>
        serve({ open: () => remote({ ok() {}, fail: () => Promise.reject(new Error('no')) }) }),
      async (s, { fate }) => {
        const handle = await s.open()
        const [failing, last] = [handle.fail(), handle.ok()]
        await Promise.race([last, undefined])
        return fate(failing)
      },
    )
    expect(seen).toBe('no')
  })
})
