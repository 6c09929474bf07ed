// Frameworks and loggers probe whatever they are given. A probe that became a call would fail with
// NO_HANDLER, which fails the test as a report or as an unhandled rejection.
import { join } from 'node:path'
import { inspect } from 'node:util'
import pino from 'pino'
import { Subject } from 'rxjs'
import { compileModule } from 'svelte/compiler'
import { client, remote, service } from 'threadbus/services'
import { hostInThread } from 'threadbus/testing'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, test, vi } from 'vitest'
import { isProxy, reactive, ref, toRaw, watch } from 'vue'
import { root } from '../../.ci/shell.mjs'
import { newBus, takeReports, until } from '../support/harness.ts'
import { servers } from '../support/served.ts'
import { writeFiles } from '../support/typecheck.mjs'

async function compileSvelte(source, name = 'state') {
  const folder = join(root, '.cache/svelte')
  writeFiles(folder, { [`${name}.js`]: compileModule(source, { generate: 'client' }).js.code })
  return import(join(folder, `${name}.js`))
}

describe.each(servers)('%s', (_name, serve) => {
  async function start() {
    const api = serve({
      open: () => remote({ name: () => 'draft' }),
      subscribe: () => remote(() => 'stopped'),
      tell: (listener) => listener.hear(1),
      nameOf: (draft) => draft.name(),
    })
    return { api, draft: await api.open(), stop: await api.subscribe() }
  }

  /** The round trips also bring the failure of any call that a probe has made. */
  async function expectToWork({ api, draft, stop }) {
    const replies = [await draft.name(), await api.nameOf(draft), await stop()]
    expect(replies).toEqual(['draft', 'draft', 'stopped'])
  }

  test("Vue's state holds clients and handles as they are", async () => {
    const held = await start()
    const state = reactive({ ...held })
    watch(state, () => {}, { deep: true })()
    const names = reactive(new Map(Object.entries(held).map(([name, it]) => [it, name])))
    for (const [name, it] of Object.entries(held)) {
      const same = [state[name], ref(it).value, toRaw(it), toRaw(state[name])]
      expect(same.map((found) => found === it)).toEqual([true, true, true, true])
      expect(names.get(it)).toBe(name)
    }
    await expectToWork(state)
  })

  test("a marked listener is still a handle when it is read back from Vue's state", async () => {
    const { api } = await start()
    const listener = remote({
      heard: 0,
      hear(n) {
        return (this.heard += n)
      },
    })
    const readBack = [reactive({ listener }).listener, ref(listener).value]
    expect(readBack.map(isProxy)).toEqual([true, true])
    expect(await Promise.all(readBack.map((it) => api.tell(it)))).toEqual([1, 2])
    expect(listener.heard).toBe(2)
  })

  test("Svelte's state holds them, and its snapshot calls nothing", async () => {
    const { keep } = await compileSvelte(`export function keep(value) {
      const state = $state(value)
      return [state, $state.snapshot(state)]
    }`)
    // It warns of any function, and so of a function's handle.
    vi.spyOn(console, 'warn').mockReturnValue()
    const held = await start()
    const [state, snapshot] = keep({ ...held, count: 1 })
    expect([snapshot.count, state.draft === held.draft]).toEqual([1, true])
    await expectToWork(state)
  })

  test('pino, the console and a snapshot print them', async () => {
    const held = await start()
    const lines = []
    const logger = pino({ base: null, timestamp: false }, { write: (line) => lines.push(line) })
    logger.info(held)
    logger.child({ api: held.api }).info('%o %s', held.draft, held.draft)
    expect(lines.map((line) => JSON.parse(line))).toEqual([
      { level: 30, api: {}, draft: {} },
      { level: 30, api: {}, msg: '{} [object Client]' },
    ])
    expect(inspect(held)).toMatch(/api: .*Client/)
    expect(held).toMatchInlineSnapshot(`
      {
        "api": {},
        "draft": {},
        "stop": [Function],
      }
    `)
    await expectToWork(held)
  })

  test('a probe that does become a call is reported, and is no unhandled rejection', async () => {
    const held = await start()
    // pino takes what has `method`, `headers` and `socket` for an HTTP request, and calls its `id`.
    pino({}, { write() {} }).info(held.api)
    const reports = []
    await until(() => reports.push(...takeReports()))
    expect(reports).toMatchObject([{ error: { code: 'NO_HANDLER' } }])
    await expectToWork(held)
  })

  test('RxJS subscribes with a handle, and what that lacks or throws is reported', async () => {
    const subject = new Subject()
    const api = serve({ watch: (observer) => remote(subject.subscribe(observer)) })
    const seen = []
    const next = (n) => void seen.push(n.toFixed())
    const subscription = await api.watch(remote({ next }))
    for (const value of [1, 'no number', 2]) subject.next(value)
    subject.complete()
    const reports = []
    await until(() => reports.push(...takeReports()) === 2)
    expect(seen).toEqual(['1', '2'])
    expect(reports).toMatchObject([
      { error: { name: 'TypeError' } },
      { error: { code: 'NO_HANDLER', message: expect.stringContaining('complete') } },
    ])
    await subscription.unsubscribe()
  })
})

test.each([
  ['Vue', reactive],
  [
    'Svelte',
    async (value) => {
      const source = 'export function hold(value) { const state = $state(value); return state }'
      return (await compileSvelte(source, 'hold')).hold(value)
    },
  ],
])("a bus, a scope and a host work when they are read back from %s's state", async (_, hold) => {
  const [bus, registry] = [newBus(), createRegistry()]
  registry.register(service('s', { one: () => 1 }))
  const state = await hold({ bus, scope: bus.scope(), host: hostInThread(bus, registry) })
  const callers = [state.bus, state.scope].map((it) => client(it, 's', { to: state.host }))
  expect(await Promise.all(callers.map((it) => it.one()))).toEqual([1, 1])
})
