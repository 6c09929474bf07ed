import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { buildPage } from '../support/build-page.mjs'
import { serve } from '../support/serve.mjs'
import { agreeOnWorker, call, eventually, openInTurn, read } from '../support/tab-scenarios.ts'
import { testLeaving, testTabs } from '../support/tab-scenarios.ts'
import { INSECURE_HOST, openTabs } from './browser.mjs'

let server, window
let testNumber = 0
const opened = []

beforeAll(async () => {
  server = await serve(await buildPage('test/tabs/page', { outDir: join(root, '.cache/tabs') }))
  window = await openTabs(`${server.url}away.html`)
})

afterAll(async () => {
  await window?.browser.close()
  server?.close()
})

afterEach(async () => {
  testNumber++
  await Promise.all(opened.splice(0).map((tab) => tab.close()))
  expect(await window.takeProblems()).toEqual([])
})

describe.each(['bus', 'direct'])('%s', (kind) => {
  async function open(own, url = server.url) {
    const options = { name: `test ${testNumber}`, kind, tab: opened.length, ...own }
    const tab = await window.open(`${url}?options=${encodeURIComponent(JSON.stringify(options))}`)
    opened.push(tab)
    return { ...tab, name: options.name, start: () => tab.run(() => globalThis.start()) }
  }

  testTabs(kind, open, () => window.takeProblems())
  testLeaving(open, 'closes', (tab) => tab.close())
  testLeaving(open, 'reloads', (tab) => tab.reload())
  testLeaving(open, 'crashes', (tab) => tab.crash())
  testLeaving(open, 'follows a link', (tab) => tab.followLink())
  testLeaving(open, 'is frozen', (tab) => tab.freeze())

  describe.each([
    ['the back/forward cache', 'followLink', 'goBack'],
    ['being frozen', 'freeze', 'resume'],
  ])('back from %s', (_, leave, comeBack) => {
    test('a leader follows, with the same client, and can lead again', async () => {
      const [first, second] = await openInTurn(open, {}, {})
      const old = await agreeOnWorker([first, second])
      await first[leave]()
      const next = await agreeOnWorker([second], old)
      await first[comeBack]()
      expect(await first.run(() => globalThis.wasCached)).toBe(leave === 'followLink')
      expect(await call(first, 'who')).toEqual(next)
      await call(second, 'add', 'welcome back')
      await eventually(() => read(first, 'changes')).toEqual(['welcome back'])
      await second.close()
      await agreeOnWorker([first], next)
      expect(await read(first, 'made')).toBe(2)
    })

    test('a follower finds its open call lost, and the same worker', async () => {
      const [leader, follower] = await openInTurn(open, {}, {})
      const worker = await agreeOnWorker([leader, follower])
      await follower.run((app) => app.enter('half done'))
      await follower[leave]()
      await call(leader, 'add', 'meanwhile')
      await follower[comeBack]()
      expect(await read(follower, 'pending')).toMatchObject({ code: 'WORKER_LOST' })
      expect(await call(follower, 'who')).toEqual(worker)
    })

    test('a lone tab connects again, more often than its restart.limit', async () => {
      const [tab] = await openInTurn(open, { restart: { limit: 1 } })
      for (let n = 0; n < 3; n++) {
        await tab[leave]()
        await tab[comeBack]()
        expect(await call(tab, 'add', 'again')).toBeUndefined()
      }
      expect(await read(tab, 'made')).toBe(4)
    })
  })

  test('a blocked leader holds up neither the calls of a follower nor a new tab', async () => {
    const [leader, follower] = await openInTurn(open, {}, {})
    // The debugger stops the page's thread, and not its worker, for as long as the test needs.
    await leader.send('Debugger.enable')
    await leader.send('Debugger.pause')
    let isBlocked = true
    const blocking = leader.run(() => {}).then(() => (isBlocked = false))
    await call(follower, 'add', 'not held up')
    expect(await call(await open({}), 'all')).toEqual(['not held up'])
    expect(isBlocked).toBe(true)
    await leader.send('Debugger.resume')
    await blocking
  })

  test("a start is tried again while the last worker's file is still open", async () => {
    const holder = await open({ isHeld: true })
    await holder.run((_, name) => {
      const source = `
        const folder = await navigator.storage.getDirectory()
        const entry = await folder.getFileHandle(${JSON.stringify(name)}, { create: true })
        self.file = await entry.createSyncAccessHandle()
        postMessage('open')`
      const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
      globalThis.holder = new Worker(url, { type: 'module' })
      return new Promise((resolve) => (globalThis.holder.onmessage = () => resolve()))
    }, holder.name)
    const tab = await open({ hasFile: true })
    await eventually(() => read(tab, 'made')).toBeGreaterThan(1)
    await holder.close()
    expect(await call(tab, 'add', 'saved')).toBeUndefined()
    expect((await window.takeProblems()).filter((it) => !/Access Handle/.test(it))).toEqual([])
  })

  test('a Wasm module crosses in no tab, and each goes on after trying', async () => {
    const tabs = await openInTurn(open, {}, {})
    for (const tab of tabs.toReversed()) {
      const { code } = await tab.run(({ store, fate }) =>
        fate(store.echo(new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0)))),
      )
      expect(code).toBe(kind === 'bus' ? 'CLONE_FAILED' : 'WORKER_LOST')
      await agreeOnWorker(tabs)
    }
    expect((await window.takeProblems()).filter((it) => !/messageerror/.test(it))).toEqual([])
  })

  test('on plain http it is a TypeError that names the cause', async () => {
    const tab = await open({ isHeld: true }, server.url.replace('127.0.0.1', INSECURE_HOST))
    await expect(tab.start()).rejects.toThrow(/^TypeError: .*Web Locks.*https/)
  })
})
