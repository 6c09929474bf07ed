import { readFileSync, rmSync } from 'node:fs'
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest'
import { newFolder } from '../package/install.ts'
import { buildPage } from '../support/build-page.mjs'
import { launchChromium, openWindow } from '../support/open-browser.mjs'
import { serve } from '../support/serve.mjs'

const POLICY = "default-src 'self'; require-trusted-types-for 'script'; trusted-types worker"

/** The app's page, new for each test. Its globals are those of `page/main.js`. */
export let page

/** Opens the app under a strict policy before each test, and fails the test on any error in it. */
export function useApp() {
  let built, server, browser, tabs, problems
  beforeAll(async () => {
    // A folder for each file of tests, since they run side by side.
    built = await buildPage('test/inspector/page', { minify: false, outDir: newFolder() })
    server = await serve(built, { headers: { 'content-security-policy': POLICY } })
    browser = await launchChromium()
    tabs = await openWindow(browser, { viewport: { width: 1280, height: 900 } })
  })
  afterAll(async () => {
    await browser?.close()
    server?.close()
    if (built) rmSync(built, { recursive: true })
  })
  beforeEach(async () => {
    page = await tabs.newPage()
    problems = []
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('console', (it) => it.type() === 'error' && problems.push(it.text()))
    await page.goto(server.url)
    await page.evaluate(() => ready)
  })
  afterEach(async () => {
    await page.close()
    expect(problems).toEqual([])
  })
}

export const eventually = (read) => expect.poll(read, { timeout: 30_000 })
export const mount = () => page.evaluate(() => void (window.remove = inspect(bus)))
export const button = (name) => page.getByRole('button', { name, exact: true })
export const timeline = () => page.getByRole('application', { name: 'Timeline' })
export const details = () => page.getByRole('complementary', { name: 'Details' })
export const lanes = () => page.locator('.lane').allTextContents()
export const tags = () => page.locator('.events tbody th').allTextContents()

/** The texts of the row with this heading, in either table. */
export const row = (name) =>
  page
    .getByRole('row')
    .filter({ has: page.getByRole('rowheader', { name, exact: true }) })
    .getByRole('cell')
    .allTextContents()

export async function facts() {
  const [names, values] = await Promise.all(
    ['dt', 'dd'].map((it) => details().locator(it).allTextContents()),
  )
  return Object.fromEntries(names.map((name, at) => [name, values[at]]))
}

/** The light theme's colours. */
export const INK = {
  firstTag: '#4f5fdc',
  failed: '#cf2c35',
  cancelled: '#70758a',
  waiting: '#d98b0b',
  longTask: '#ffd0c2',
  restart: '#1b1d2a',
}

/** Where a lane has pixels of this colour: their extent on the canvas, or null if it has none. */
export function drawn(lane, colour) {
  return timeline().evaluate(
    (canvas, [name, hex]) => {
      const label = [...canvas.getRootNode().querySelectorAll('.lanes li')].find(
        (it) => it.textContent === name,
      )
      if (!label) return null
      const top = Math.round(label.getBoundingClientRect().top - canvas.getBoundingClientRect().top)
      const copy = new OffscreenCanvas(canvas.width, label.offsetHeight).getContext('2d')
      copy.drawImage(canvas, 0, -top)
      const { data, width } = copy.getImageData(0, 0, canvas.width, label.offsetHeight)
      const [pixels, wanted] = [new DataView(data.buffer), parseInt(`${hex.slice(1)}ff`, 16)]
      let [left, right, y] = [Infinity, -1, 0]
      for (let at = 0; at < data.length / 4; at++) {
        if (pixels.getUint32(at * 4) !== wanted) continue
        left = Math.min(left, at % width)
        right = Math.max(right, at % width)
        y ||= top + Math.floor(at / width) + 1
      }
      return right < 0 ? null : { left, right, width: right - left + 1, y }
    },
    [lane, colour],
  )
}

export async function saveTrace() {
  const saving = page.waitForEvent('download')
  await button('Save trace for Perfetto').click()
  const download = await saving
  expect(download.suggestedFilename()).toMatch(/^threadbus-[\dT-]+\.json$/)
  return JSON.parse(readFileSync(await download.path(), 'utf8'))
}
