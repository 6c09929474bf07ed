// Samples of the manual that have a worker's side and a page's, run from the packed tarball.
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'vite'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { launchChromium } from '../support/open-browser.mjs'
import { filesOf, sidesOf } from '../support/samples.mjs'
import { serve } from '../support/serve.mjs'
import { writeFiles } from '../support/typecheck.mjs'
import { createApp, newFolder, pack, run } from './install.ts'

const folder = newFolder()
let app, browser

beforeAll(async () => {
  app = createApp(join(folder, 'app'), pack(folder))
  browser = await launchChromium()
})

afterAll(async () => {
  await browser?.close()
  rmSync(folder, { recursive: true, force: true })
})

const REGISTRY = `import { createRegistry } from 'threadbus/worker'
  const registry = createRegistry()\n`
const BUS = `import { createBus } from 'threadbus'
  const bus = (globalThis.bus = createBus())
  const createWorker = () => new Worker(new URL('./chat.worker.ts', import.meta.url), { type: 'module' })\n`

/** Builds and serves a page and its worker. Gives a function that opens a tab, and collects its console. */
async function serveApp(main, worker, headers) {
  writeFiles(app, { 'main.ts': BUS + main, 'chat.worker.ts': worker })
  await build({ root: app, configFile: false, logLevel: 'error' })
  const server = await serve(join(app, 'dist'), { headers })
  const context = await browser.newContext()
  onTestFinished(() => context.close().finally(server.close))
  return async () => {
    const [page, lines] = [await context.newPage(), []]
    page.on('pageerror', (error) => lines.push(error.message))
    page.on('console', (it) => /favicon/.test(it.location().url) || lines.push(it.text()))
    page.on('dialog', (dialog) => dialog.accept(`${dialog.message()} Zoë`))
    await page.goto(server.url)
    return { page, logs: (...all) => expect.poll(() => lines, { timeout: 30_000 }).toEqual(all) }
  }
}

test("a setting reaches a pool's present threads, and those that start later", async () => {
  const { main, worker } = sidesOf('docs/pools.md', 'Keep state in a worker')
  const use = `
    const read = async () => console.log(await bus.request(settings.get))
    await read()
    choose('nl')
    await read()
    await host.recycle()
    await read()`
  const open = await serveApp(main + use, REGISTRY + worker)
  await (await open()).logs('en', 'nl', 'nl')
})

test('a SharedWorker tells every page, and goes on when one has left', async () => {
  const { main, worker } = sidesOf('docs/transports.md', 'A SharedWorker')
  const open = await serveApp(main, REGISTRY + worker)
  const first = await open()
  await first.logs('hello')
  const second = await open()
  await Promise.all([first.logs('hello', 'hello'), second.logs('hello')])
  await first.page.evaluate('bus.close()')
  const third = await open()
  await Promise.all([second.logs('hello', 'hello'), third.logs('hello')])
})

test("a worker gets its answer while it blocks, with the manual's headers", async () => {
  const manual = readFileSync(join(root, 'docs/synchronous.md'), 'utf8')
  const lines = [...manual.matchAll(/^ {2}(Cross-[\w-]+): (.*)/gm)]
  const headers = Object.fromEntries(lines.map(([, name, value]) => [name, value]))
  const events = `import { text } from './events'\n`
  const ask = `registry.on(text.analyze, (question) => registry.requestSync(text.analyze, question) + '!')
    registry.serve()`
  const use = `await bus.spawn(createWorker).ready
    bus.on(text.analyze, (question) => prompt(question), { priority: 0 })
    for (const question of ['Who?', 'Sure?']) console.log(await bus.request(text.analyze, question))`
  const open = await serveApp(events + use, events + REGISTRY + ask, headers)
  await (await open()).logs('Who? Zoë!', 'Sure? Zoë!')
})

test('a worker from another origin runs behind the one-line file', async () => {
  const events = `import { text } from './events'\n`
  const answer = `registry.on(text.analyze, (body) => body + '!')
    registry.serve()`
  writeFiles(app, { 'cdn.worker.ts': events + REGISTRY + answer })
  const lib = { entry: 'cdn.worker.ts', formats: ['es'], fileName: () => 'stats.worker.js' }
  await build({ root: app, configFile: false, logLevel: 'error', build: { lib, outDir: 'cdn' } })
  const cdn = await serve(join(app, 'cdn'), { headers: { 'access-control-allow-origin': '*' } })
  onTestFinished(cdn.close)
  const line = filesOf('docs/recipes.md')['/stats.js']
  writeFiles(app, { 'public/stats.js': line.replace('https://cdn.example.com/', cdn.url) })
  const use = `bus.spawn(() => new Worker('/stats.js', { type: 'module' }))
    console.log(await bus.request(text.analyze, 'hello'))`
  const open = await serveApp(events + use, '')
  await (await open()).logs('hello!')
})

test('a child process serves through the port that the manual gives, and both exit', () => {
  const common = `import { defineEvents, eventType } from 'threadbus'
    import { portOf } from './port.js'
    const { sum } = defineEvents('list', { sum: eventType() })\n`
  writeFiles(app, {
    'port.js': filesOf('docs/platforms.md')['port.js'],
    'child.js': `${common + REGISTRY}
      registry.on(sum, (list) => list.reduce((a, b) => a + b))
      registry.serve({ port: portOf(process) })`,
    'parent.js': `${common}
      import { fork } from 'node:child_process'
      import { createBus } from 'threadbus'
      const bus = createBus()
      bus.attach(portOf(fork('./child.js', { serialization: 'advanced' })))
      console.log(await bus.request(sum, Array(100).fill(2)))
      await bus.close()`,
  })
  expect(run(app, process.execPath, 'parent.js')).toBe('200\n')
})
