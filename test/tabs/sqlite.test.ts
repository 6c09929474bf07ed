import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest'
import { buildPage } from '../support/build-page.mjs'
import { serve } from '../support/serve.mjs'
import { eventually, read } from '../support/tab-scenarios.ts'
import { openTabs } from './browser.mjs'

/** SQLite's `opfs` file system needs shared memory. */
const headers = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
}
let server, window

beforeAll(async () => {
  server = await serve(await buildPage('test/tabs/sqlite'), { headers })
})
afterAll(() => server?.close())
beforeEach(async () => void (window = await openTabs(`${server.url}away.html`)))
afterEach(() => window.browser.close())

/** Adds the notes in one transaction. Each is its own id. */
const add = (tab, ...texts) =>
  tab.run(
    ({ notes }, list) =>
      notes.transaction(async ({ query }) => {
        for (const text of list) await query('insert into notes values (?, ?)', text, text)
      }),
    texts,
  )

/** Resolves inside a transaction that never ends. */
const enter = (tab) =>
  tab.run(
    ({ notes }) =>
      new Promise((inside) => {
        const body = async ({ query }) => {
          await query('delete from notes')
          await new Promise(() => inside())
        }
        notes.transaction(body).catch(() => {})
      }),
  )

async function expectShown(tabs, texts) {
  for (const tab of tabs) await eventually(() => read(tab, 'shown')).toEqual(texts)
}

test('the app for one tab keeps its notes', async () => {
  const tab = await window.open(`${server.url}?one-tab`)
  await add(tab, 'a', 'b')
  await tab.reload()
  await add(tab, 'c')
  await expectShown([tab], ['a', 'b', 'c'])
})

test('four tabs share one database, its transactions and its changes, whichever of them go', async () => {
  const tabs = []
  while (tabs.length < 4) {
    tabs.push(await window.open(server.url))
    await tabs.at(-1).run(({ notes }) => notes.query('select 1'))
  }
  const [leader, second, third, fourth] = tabs
  await Promise.all(tabs.map((tab, index) => add(tab, `${index}a`, `${index}b`)))
  const texts = ['0a', '0b', '1a', '1b', '2a', '2b', '3a', '3b']
  await expectShown(tabs, texts)
  await expect(add(second, 'half', '0a')).rejects.toThrow(/UNIQUE/)

  await enter(fourth)
  await fourth.crash()
  await add(third, 'after a follower')
  await expectShown([leader, second, third], [...texts, 'after a follower'])

  await enter(leader)
  await leader.close()
  // The first try may be lost with the worker, and the primary key makes a second safe.
  await add(second, 'after the leader').catch(() => add(second, 'after the leader'))
  await third.run(({ notes }) => notes.query('select 1').catch(() => notes.query('select 1')))
  await add(third, 'last')
  await expectShown([second, third], [...texts, 'after a follower', 'after the leader', 'last'])
  const check = await third.run(({ notes }) => notes.query('pragma integrity_check'))
  expect(check).toEqual([['ok']])
  expect(await window.takeProblems()).toEqual([])
})

test('the app for all tabs differs from the one for one tab in at most five lines', () => {
  const linesOf = (app) => {
    const folder = join(import.meta.dirname, 'sqlite', app)
    return readdirSync(folder).flatMap((it) => readFileSync(join(folder, it), 'utf8').split('\n'))
  }
  const [one, all] = [linesOf('one-tab'), linesOf('all-tabs')]
  expect(all.length - one.length).toBeLessThanOrEqual(5)
  expect(all.filter((line) => !one.includes(line)).length).toBeLessThanOrEqual(5)
})
