// The manual's extension, built from its own samples.
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { build } from 'vite'
import { expect, onTestFinished, test } from 'vitest'
import { findBrowser } from '../../.ci/browsers.mjs'
import { root } from '../../.ci/shell.mjs'
import { filesOf } from '../support/samples.mjs'
import { writeFiles } from '../support/typecheck.mjs'

const folder = join(root, '.cache/extension')
const outDir = join(folder, 'dist')

async function buildExtension() {
  const files = filesOf('docs/transports.md')
  rmSync(folder, { recursive: true, force: true })
  writeFiles(folder, {
    ...files,
    'public/manifest.json': files['manifest.json'],
    'public/popup.html': '<button>0</button><script type="module" src="popup.js"></script>',
  })
  const entry = { background: 'background.ts', popup: 'popup.ts' }
  const lib = { entry, formats: ['es'], fileName: (_, name) => `${name}.js` }
  await build({ root: folder, configFile: false, logLevel: 'error', build: { lib, outDir } })
}

test("an extension's page goes on calling a service worker that is stopped between calls", async () => {
  await buildExtension()
  const context = await chromium.launchPersistentContext('', {
    executablePath: findBrowser('chromium'),
    ignoreDefaultArgs: ['--disable-extensions'],
    args: [`--load-extension=${outDir}`],
  })
  onTestFinished(() => context.close())
  const worker = context.serviceWorkers()[0] ?? (await context.waitForEvent('serviceworker'))
  const [page, complaints, statuses] = [await context.newPage(), [], []]
  page.on('pageerror', (error) => complaints.push(error.message))
  page.on('console', (it) => complaints.push(it.text()))
  await page.addInitScript(() => {
    const { runtime } = globalThis.chrome
    const { connect } = runtime
    const ports = (globalThis.ports = [])
    runtime.connect = () => {
      const [port, at] = [connect(), ports.push('open') - 1]
      port.onDisconnect.addListener(() => (ports[at] = 'ended'))
      return port
    }
  })
  await page.goto(new URL('popup.html', worker.url()).href)
  const session = await context.newCDPSession(page)
  session.on('ServiceWorker.workerVersionUpdated', ({ versions }) =>
    statuses.push(...versions.map((it) => it.runningStatus)),
  )
  await session.send('ServiceWorker.enable')
  const eventually = (read) => expect.poll(read, { timeout: 20_000 })

  for (let round = 1; round <= 8; round++) {
    await page.dblclick('button')
    await eventually(() => page.textContent('button')).toBe(String(round * 2))
    await session.send('ServiceWorker.stopAllWorkers')
    await eventually(() => statuses.at(-1)).toBe('stopped')
    // Nothing connects again, and so wakes the worker, until the next call.
    await eventually(() => page.evaluate('ports')).toEqual(Array(round).fill('ended'))
  }
  expect(complaints).toEqual([])
})
