import { cpSync, existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript5'
import { build, createServer } from 'vite'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import webpack from 'webpack'
import { findBrowser } from '../../.ci/browsers.mjs'
import { root } from '../../.ci/shell.mjs'
import { launchChromium } from '../support/open-browser.mjs'
import { filesOf, samplesOf } from '../support/samples.mjs'
import { serve } from '../support/serve.mjs'
import {
  measureDirect,
  measureServices,
  measureSizes,
  measureTransports,
} from '../support/sizes.mjs'
import { typecheck, writeFiles } from '../support/typecheck.mjs'
import { createApp, newFolder, pack, run, tool } from './install.ts'

const ENTRIES = {
  threadbus:
    'BusError Priority codec createBus defaultBus defineEvents eventType handler lifecycle match transfer',
  'threadbus/worker':
    'BusError Priority codec createRegistry defineEvents eventType handler lifecycle match transfer',
  'threadbus/wasm': 'wasmHandlers',
  'threadbus/services': 'client currentContext release remote service withOptions',
  'threadbus/direct':
    'BusError connectionOf currentContext expose release remote transfer withOptions wrap',
  'threadbus/transports':
    'fromBus fromPages fromTabs fromWindows viaBus viaSharedWorker viaTabs viaWindow',
  'threadbus/testing': 'hostInThread record',
  'threadbus/inspector': 'inspect trace',
}
const folder = newFolder()
let app, tarball, browser

beforeAll(async () => {
  tarball = pack(folder)
  app = createApp(join(folder, 'app'), tarball)
  browser = await launchChromium()
})

afterAll(async () => {
  await browser?.close()
  rmSync(folder, { recursive: true, force: true })
})

/** Opens the README's example, and expects it to log its result and nothing to go wrong. */
async function expectExampleAt(url) {
  const page = await browser.newPage()
  const problems = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on(
    'console',
    (it) => it.type() === 'error' && !/favicon/.test(it.location().url) && problems.push(it.text()),
  )
  const logged = page.waitForEvent('console', (message) => message.type() === 'log')
  await page.goto(url)
  expect([(await logged).text(), problems]).toEqual(['[3, 2]', []])
  await page.close()
}

async function expectExampleIn(built, headers) {
  const server = await serve(built, { headers })
  await expectExampleAt(server.url).finally(server.close)
}

const viteBuild = (at) => build({ root: at, configFile: false, logLevel: 'error' })

describe("the README's example, from the packed tarball", () => {
  test('runs under Vite in dev', async () => {
    const server = await createServer({
      root: app,
      configFile: false,
      logLevel: 'error',
      server: { port: 0, host: '127.0.0.1' },
    })
    await server.listen()
    await expectExampleAt(server.resolvedUrls.local[0]).finally(() => server.close())
  })

  test("runs built by Vite, under default-src 'self'", async () => {
    await viteBuild(app)
    await expectExampleIn(join(app, 'dist'), { 'content-security-policy': "default-src 'self'" })
  })

  test('and its service run built by Vite', async () => {
    const page =
      '<!doctype html><title>app</title><script type="module" src="../counter.ts"></script>'
    writeFiles(app, { 'service/index.html': page })
    await viteBuild(join(app, 'service'))
    await expectExampleIn(join(app, 'service/dist'))
  })

  test('runs with no bundler, once its types are gone and its imports are addresses', async () => {
    const files = Object.entries(samplesOf('README.md')).map(([name, code]) => [
      `bare/${name.replace(/ts$/, 'js')}`,
      ts
        .transpile(code, { target: 'es2022', module: 'esnext' })
        .replace("'threadbus'", "'/node_modules/threadbus/dist/index.js'")
        .replace("'threadbus/worker'", "'/node_modules/threadbus/dist/worker.js'")
        .replace(/'(\.\/[\w.]+?)(\.ts)?'/g, "'$1.js'"),
    ])
    const page = filesOf('docs/platforms.md')['index.html']
    writeFiles(app, { ...Object.fromEntries(files), 'bare/index.html': page })
    const server = await serve(app)
    await expectExampleAt(`${server.url}bare/`).finally(server.close)
  })

  test.each(['its own', 'another'])('runs with no bundler, from %s origin', async (origin) => {
    const other = await serve(app, { headers: { 'access-control-allow-origin': '*' } })
    const plain = join(app, 'plain')
    const files = Object.entries(filesOf('docs/platforms.md')).map(([name, code]) => [
      name,
      origin === 'another' ? code.replace('./node_modules', `${other.url}node_modules`) : code,
    ])
    writeFiles(plain, Object.fromEntries(files))
    const dist = 'node_modules/threadbus/dist'
    cpSync(join(app, dist), join(plain, dist), { recursive: true })
    await expectExampleIn(plain).finally(other.close)
  })

  test('runs built by webpack', async () => {
    const path = join(app, 'webpack')
    writeFiles(app, {
      'webpack/index.html': '<!doctype html><title>app</title><script src="./main.js"></script>',
      'strip-types.cjs': `const ts = require(${JSON.stringify(tool('typescript5'))})
        module.exports = (source) => ts.transpile(source, { target: 'es2022', module: 'esnext' })`,
    })
    const config = {
      mode: 'production',
      context: app,
      entry: './main.ts',
      output: { path },
      resolve: { extensions: ['.ts', '.js'] },
      module: { rules: [{ test: /\.ts$/, loader: './strip-types.cjs' }] },
    }
    const stats = await new Promise((resolve, reject) =>
      webpack(config, (error, it) => (error ? reject(error) : resolve(it))),
    )
    expect([...stats.compilation.errors, ...stats.compilation.warnings]).toEqual([])
    await expectExampleIn(path)
  })
})

test("the README's example runs when installed from a git URL", async () => {
  const repository = join(folder, 'repository')
  const files = run(root, 'git', 'ls-files', '--cached', '--others', '--exclude-standard')
    .trim()
    .split('\n')
  for (const file of files.filter((it) => existsSync(join(root, it))))
    cpSync(join(root, file), join(repository, file))
  run(repository, 'git', 'init')
  run(repository, 'git', 'add', '.')
  run(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '-m',
    'Snapshot',
  )
  const fromGit = createApp(join(folder, 'from-git'), `git+file://${repository}`)
  await viteBuild(fromGit)
  await expectExampleIn(join(fromGit, 'dist'))
})

test("the manual's tests pass in Node and in a browser, from a cold cache and with no reload", () => {
  const tested = createApp(join(folder, 'tested'), tarball)
  for (const name of ['vitest', '@vitest'])
    symlinkSync(tool(name), join(tested, 'node_modules', name))
  const samples = samplesOf('docs/testing.md')
  const launch = `playwright({ launchOptions: { executablePath: ${JSON.stringify(findBrowser('chromium'))} } })`
  writeFiles(tested, {
    ...samples,
    'vitest.config.ts': samples['vitest.config.ts'].replace('playwright()', launch),
  })
  const vitest = (...args) =>
    run(tested, 'sh', '-c', `node '${tool('vitest/vitest.mjs')}' run ${args.join(' ')} 2>&1`)
  const inBrowser = vitest('handlers', 'worker')
  expect(inBrowser).toMatch(/Tests +3 passed \(3\)/)
  expect(inBrowser).not.toMatch(/reload/i)
  expect(vitest('--browser.enabled=false', 'handlers')).toMatch(/Tests +2 passed \(2\)/)
})

test('every entry imports in plain Node, and exports exactly what it should', () => {
  for (const [entry, names] of Object.entries(ENTRIES)) {
    const program = `console.log(...Object.keys(await import('${entry}')))`
    expect(run(app, process.execPath, '--input-type=module', '--eval', program).trim()).toBe(names)
  }
})

describe.each(['typescript', 'typescript5'])('the types resolve with %s', (compiler) => {
  test.each([
    ['bundler', 'dom'],
    ['bundler', 'webworker'],
    ['nodenext', 'dom'],
    ['nodenext', 'webworker'],
  ])('under %s with only the %s lib', (moduleResolution, lib) => {
    const imports = Object.keys(ENTRIES).map((entry, n) => `export * as entry${n} from '${entry}'`)
    const use = `import { createBus, defineEvents, eventType } from 'threadbus'
      // @ts-expect-error the types are real
      createBus().emit(defineEvents('a', { b: eventType<string>() }).b, 1)`
    writeFiles(app, { 'types/all.ts': [...imports, use].join('\n') })
    const module = moduleResolution === 'bundler' ? 'esnext' : 'nodenext'
    const options = {
      compiler,
      module,
      moduleResolution,
      lib: ['es2022', lib],
      skipLibCheck: false,
    }
    expect(typecheck(join(app, 'types'), ['all.ts'], options).problems).toBe('')
  })
})

test('CommonJS can require every entry, and TypeScript finds its declarations', () => {
  const entries = Object.keys(ENTRIES)
  const program = `console.log(${JSON.stringify(entries)}.map((it) => Object.keys(require(it)).join(' ')).join())`
  const printed = run(app, process.execPath, '--input-type=commonjs', '--eval', program)
  expect(printed.trim()).toBe(Object.values(ENTRIES).join())
  const imports = entries.map((entry, n) => `export * as entry${n} from '${entry}'`)
  writeFiles(app, { 'commonjs/all.ts': imports.join('\n') })
  const options = {
    compiler: 'typescript5',
    module: 'commonjs',
    moduleResolution: 'node10',
    lib: ['es2022', 'dom'],
    skipLibCheck: false,
  }
  expect(typecheck(join(app, 'commonjs'), ['all.ts'], options).problems).toBe('')
})

test("the manual's Node program runs and exits", () => {
  const files = { ...samplesOf('README.md'), ...samplesOf('docs/platforms.md') }
  for (const [name, code] of Object.entries(files)) {
    const compiled = ts.transpile(code.replace("'./events'", "'./events.js'"), {
      target: 'es2022',
      module: 'esnext',
    })
    writeFiles(app, { [`node/${name.replace(/ts$/, 'js')}`]: compiled })
  }
  expect(run(app, process.execPath, 'node/server.js')).toBe('2\n')
})

test("installing the tarball warns of nothing, and brings Comlink's licence", () => {
  const empty = join(folder, 'empty')
  writeFiles(empty, { 'package.json': '{}' })
  const output = run(empty, 'sh', '-c', 'npm install --no-audit "$0" 2>&1', tarball)
  expect(output).toMatch(/added 2 packages/)
  expect(output).not.toMatch(/warn/)
  const notices = readFileSync(join(empty, 'node_modules/threadbus/THIRD-PARTY-NOTICES.md'), 'utf8')
  expect(notices).toContain(readFileSync(tool('comlink/LICENSE'), 'utf8').trim())
})

test("an app's own Comlink shares nothing with the package's", () => {
  const program = `import { transferHandlers } from ${JSON.stringify(tool('comlink/dist/esm/comlink.mjs'))}
    import { createBus } from 'threadbus'
    import { hostInThread } from 'threadbus/testing'
    import { createRegistry } from 'threadbus/worker'
    transferHandlers.set('all', { canHandle: () => process.exit(1) })
    const bus = createBus()
    await hostInThread(bus, createRegistry(), { init: new Date(5), setup: (it) => console.log(+it) }).ready
    await bus.close()`
  expect(run(app, process.execPath, '--input-type=module', '--eval', program)).toBe('5\n')
  expect(run(app, 'sh', '-c', 'cat node_modules/threadbus/dist/*.js')).not.toMatch(/from "[^.]/)
})

test("a stack leads back to the source's own lines", () => {
  const program = `import { createBus } from 'threadbus'
    try { createBus().on() } catch ({ stack }) { console.log(stack) }`
  const stack = run(
    app,
    process.execPath,
    '--enable-source-maps',
    '--input-type=module',
    '--eval',
    program,
  )
  const [, path, line] = /at checkEvent \((.*\.ts):(\d+)/.exec(stack)
  expect(readFileSync(path, 'utf8').split('\n')[line - 1]).toContain('an event from defineEvents()')
})

test('publint and attw find nothing', () => {
  expect(run(root, tool('.bin/publint'), tarball, '--strict')).toMatch(/All good/)
  const report = run(root, tool('.bin/attw'), tarball, '--profile', 'esm-only', '--format', 'ascii')
  expect(report.match(/node16 \(from ESM\): 🟢 \(ESM\)/g)).toHaveLength(Object.keys(ENTRIES).length)
})

test('it ships no eval, blob URL or dynamic import, and names no registry host', () => {
  const shipped = run(app, 'sh', '-c', 'cat node_modules/threadbus/dist/*.js').replace(
    /\/\*[^]*?\*\//g,
    '',
  )
  expect(shipped).toContain('createBus')
  expect(shipped).not.toMatch(/\beval\(|new Function|createObjectURL|\bimport\(/)
  for (const lock of ['package-lock.json', 'test/toolchains/package-lock.json'])
    expect(readFileSync(join(root, lock), 'utf8')).not.toContain('"resolved"')
})

// This guards against growth that nobody meant. Move a ceiling when a change earns its bytes.
test('neither side has grown', async () => {
  const { bus, registry } = await measureSizes()
  expect(bus).toBeLessThanOrEqual(44_600)
  expect(registry).toBeLessThanOrEqual(24_500)
})

test('nor have services', async () => {
  const { page, worker } = await measureServices()
  expect(page).toBeLessThanOrEqual(6500)
  expect(worker).toBeLessThanOrEqual(6300)
})

test('nor have direct connections and the transports', async () => {
  const { wrap, expose } = await measureDirect()
  expect(wrap).toBeLessThanOrEqual(18_400)
  expect(expose).toBeLessThanOrEqual(16_200)
  expect(Math.max(...Object.values(await measureTransports()))).toBeLessThanOrEqual(2000)
})
