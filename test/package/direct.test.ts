import { rmSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript5'
import { build } from 'vite'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import webpack from 'webpack'
import { launchChromium } from '../support/open-browser.mjs'
import { samplesOf } from '../support/samples.mjs'
import { serve } from '../support/serve.mjs'
import { writeFiles } from '../support/typecheck.mjs'
import { createApp, newFolder, pack } from './install.ts'

const pageOf = (script) => `<!doctype html><title>app</title><script ${script}></script>`
const workerOf = (name) => `new Worker(new URL('./${name}', import.meta.url), { type: 'module' })`

/** The first program of the manual's page, as JavaScript. */
const manual = Object.fromEntries(
  ['maths.worker', 'maths'].map((name) => [
    `${name}.js`,
    ts
      .transpile(samplesOf('docs/direct.md')[`${name}.ts`], { target: 'es2022', module: 'esnext' })
      .replace('.worker.ts', '.worker.js'),
  ]),
)

/** A bundler writes a module's namespace as an object with getters, in a way of its own. */
const namespaces = {
  'tools.js': `export const double = (n) => n * 2`,
  'api.js': `import { remote } from 'threadbus/services'
    import * as tools from './tools.js'
    export * from './tools.js'
    export const version = 1
    export function open() { return remote(tools) }
    export const borrow = (theirs) => theirs.double(4)`,
  'bus.worker.js': `import { service } from 'threadbus/services'
    import { createRegistry } from 'threadbus/worker'
    import * as api from './api.js'
    const registry = createRegistry()
    registry.register(service('api', api))
    registry.serve()`,
  'direct.worker.js': `import { expose } from 'threadbus/direct'
    import * as api from './api.js'
    expose(api)`,
  'namespaces.js': `import { createBus } from 'threadbus'
    import { remote, wrap } from 'threadbus/direct'
    import { client } from 'threadbus/services'
    import * as tools from './tools.js'
    const bus = createBus()
    const onBus = client(bus, 'api', { to: bus.spawn(() => ${workerOf('bus.worker.js')}) })
    for (const api of [onBus, wrap(${workerOf('direct.worker.js')})]) {
      const calls = [api.double(1), (await api.open()).double(2), api.borrow(remote(tools))]
      console.log(...(await Promise.all([...calls, api.version().catch((it) => it.code)])))
    }`,
}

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

/** Gives the first so many lines that a page logs, or those up to its first error. */
async function linesOf(served, count, path = '') {
  const [server, page] = await Promise.all([serve(served), browser.newPage()])
  const lines = []
  const done = new Promise((resolve) => {
    page.on('pageerror', (error) => resolve(lines.push(error.stack)))
    page.on('console', (it) => {
      if (!/favicon/.test(it.location().url) && lines.push(it.text()) === count) resolve()
    })
  })
  await Promise.all([page.goto(server.url + path), done]).finally(server.close)
  await page.close()
  return lines
}

const bundlers = {
  async Vite(root, entry) {
    writeFiles(root, { 'index.html': pageOf(`type="module" src="./${entry}"`) })
    await build({ root, configFile: false, logLevel: 'error' })
  },
  async webpack(context, entry) {
    const output = { path: join(context, 'dist') }
    const config = { mode: 'production', context, entry: `./${entry}`, output, performance: false }
    const stats = await new Promise((resolve, reject) =>
      webpack(config, (error, it) => (error ? reject(error) : resolve(it))),
    )
    expect([...stats.compilation.errors, ...stats.compilation.warnings]).toEqual([])
    writeFiles(output.path, { 'index.html': pageOf('src="./main.js"') })
  },
}

describe.each(Object.keys(bundlers))('from the packed tarball, built by %s', (bundler) => {
  async function built(entry, files) {
    const root = join(app, `${bundler}-${entry.replace('.js', '')}`)
    writeFiles(root, files)
    await bundlers[bundler](root, entry)
    return join(root, 'dist')
  }

  test("the manual's direct connection runs", async () => {
    expect(await linesOf(await built('maths.js', manual), 1)).toEqual(['3'])
  })

  test('a module namespace is a service and a handle, on a bus and directly', async () => {
    const lines = await linesOf(await built('namespaces.js', namespaces), 2)
    expect(lines).toEqual(['2 4 8 NO_HANDLER', '2 4 8 NO_HANDLER'])
  })
})

test("the manual's direct connection runs with no bundler", async () => {
  const files = Object.entries(manual).map(([name, code]) => [
    `bare/${name}`,
    code.replace("'threadbus/direct'", "'/node_modules/threadbus/dist/direct.js'"),
  ])
  const page = pageOf('type="module" src="./maths.js"')
  writeFiles(app, { ...Object.fromEntries(files), 'bare/index.html': page })
  expect(await linesOf(app, 1, 'bare/')).toEqual(['3'])
})
