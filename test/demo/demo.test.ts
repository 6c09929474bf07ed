import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32, deflateSync } from 'node:zlib'
import { build } from 'vite'
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { launchChromium, openWindow } from '../support/open-browser.mjs'
import { serve } from '../support/serve.mjs'
import { trackOf } from '../support/trace-format.ts'

let server, browser, tabs, page, problems

/** A one-bit PNG whose left half is black and whose right half is white. */
function halves(width, height) {
  const word = (n) => Buffer.from(Uint32Array.of(n).buffer).reverse()
  const chunk = (type, ...parts) => {
    const body = Buffer.concat([Buffer.from(type), ...parts])
    return Buffer.concat([word(body.length - 4), body, word(crc32(body))])
  }
  const row = Buffer.alloc(1 + width / 8).fill(255, 1 + width / 16)
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', word(width), word(height), Buffer.of(1, 0, 0, 0, 0)),
    chunk('IDAT', deflateSync(Buffer.concat(Array(height).fill(row)))),
    chunk('IEND'),
  ])
}

const eventually = (read) => expect.poll(read, { timeout: 60_000 })
const textOf = (selector) => page.locator(selector).textContent()
const expectStatus = (pattern) => eventually(() => textOf('#status')).toMatch(pattern)
const pick = (name, buffer, mimeType = 'image/png') =>
  page.setInputFiles('#file', { name, buffer, mimeType })
const redAt = (card, x, y) =>
  page
    .locator(`${card} canvas`)
    .evaluate((it, at) => it.getContext('2d').getImageData(...at, 1, 1).data[0], [x, y])
const inspectorRow = (name) =>
  page.locator(`#inspector tr:has(th:has-text("${name}")) td`).allTextContents()

function watchProblems() {
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('console', (it) => it.type() === 'error' && problems.push(it.text()))
}

/** Runs are then quick. */
async function pickSmall() {
  await pick('small.png', halves(32, 8))
  await eventually(() => page.locator('.paint canvas').getAttribute('width')).toBe('32')
  await expectStatus(/5 of 5/)
}

/** Answers for these files in the server's place. Gives the function that ends the outage. */
async function outage(files, answer = (route) => route.abort()) {
  await page.route(files, answer)
  return async () => {
    await page.unroute(files)
    problems = problems.filter((text) => !text.startsWith('Failed to load resource'))
  }
}

/** The inspector's slices of the latest analysis, each with its thread, in the order of their starts. */
async function latestRuns() {
  const saving = page.waitForEvent('download')
  await page.getByRole('button', { name: 'Save trace' }).dispatchEvent('click')
  const file = JSON.parse(readFileSync(await (await saving).path(), 'utf8'))
  const runs = file.traceEvents.filter(({ ph, args }) => ph === 'X' && args.tag === 'lab.analyze')
  return runs
    .filter(({ args }) => args.id === runs.at(-1).args.id)
    .map((run) => ({ ...run, thread: trackOf(file, run).split(' ')[0] }))
}

beforeAll(async () => {
  const outDir = join(root, '.cache/demo')
  await build({
    configFile: join(root, 'vite.config.ts'),
    logLevel: 'error',
    build: { outDir, emptyOutDir: true },
  })
  server = await serve(outDir)
  browser = await launchChromium()
  tabs = await openWindow(browser)
})

afterAll(async () => {
  await browser?.close()
  server?.close()
})

beforeEach(async () => {
  page = await tabs.newPage()
  problems = []
  watchProblems()
  await page.goto(server.url)
  await expectStatus(/A thread each: 5 of 5/)
})

afterEach(async () => {
  await page.close()
  expect(problems).toEqual([])
})

test('the three modes put the work in different lanes, and can be chosen by keyboard', async () => {
  const threadsOf = (runs) => runs.map(({ thread }) => thread)
  const workers = ['lab#0', 'lab#1', 'lab#2', 'lab#3', 'lab#4']
  expect(threadsOf(await latestRuns()).sort()).toEqual(workers)
  await page.keyboard.press('Tab')
  await page.keyboard.press('ArrowLeft')
  await expectStatus(/one at a time: 5 of 5/)
  const runs = await latestRuns()
  expect(threadsOf(runs)).toEqual(workers)
  // In microseconds. The threads' clocks differ a little.
  runs
    .slice(1)
    .forEach(({ ts }, at) => expect(ts).toBeGreaterThan(runs[at].ts + runs[at].dur - 2000))
  await page.keyboard.press('ArrowLeft')
  await expectStatus(/Main thread: 5 of 5/)
  expect(threadsOf(await latestRuns())).toEqual(Array(5).fill('main'))
  const times = (await page.locator('#speeds dd').allTextContents()).map((text) =>
    parseInt(text.replace(',', '')),
  )
  const shortest = Math.min(...times)
  const widths = await page
    .locator('.total')
    .evaluateAll((all) => all.map((it) => parseFloat(it.style.width)))
  expect(widths).toEqual(times.map((ms) => expect.closeTo((100 * shortest) / ms)))
  const winners = await page.locator('dt.fastest').allTextContents()
  expect(winners).toContain(
    await page.locator('#speeds dt').nth(times.indexOf(shortest)).textContent(),
  )
  expect(await textOf('#verdict')).toContain(
    `Fastest: ${winners.length > 1 ? 'a tie' : winners[0]}`,
  )
  await eventually(() => page.locator('#longest-frame.bad').count()).toBe(1)
})

test('the filters do real work on a picked picture, whose name stays text', async () => {
  const name = '<img src=x onerror=alert(1)>.png'
  await pick(name, halves(160, 40))
  await eventually(() => page.locator('.paint canvas').getAttribute('width')).toBe('160')
  await expectStatus(/5 of 5/)
  expect([await textOf('#source-name'), await page.locator('#source-name *').count()]).toEqual([
    name,
    0,
  ])
  expect([await redAt('.edges', 20, 20), await redAt('.edges', 80, 20)]).toEqual([0, 255])
  expect(Math.abs((await redAt('.blur', 80, 20)) - 128)).toBeLessThan(20)
  expect([await redAt('.paint', 77, 20), await redAt('.paint', 82, 20)]).toEqual([0, 255])
  expect([await redAt('.palette', 200, 9), await redAt('.palette', 300, 9)].sort()).toEqual([
    0, 255,
  ])
})

test.each(['drop', 'paste'])('a picture can come by %s', async (type) => {
  await page.evaluate(
    ([how, bytes]) => {
      const data = new DataTransfer()
      data.items.add(new File([Uint8Array.from(bytes)], `${how}.png`))
      dispatchEvent(
        how === 'drop'
          ? new DragEvent(how, { dataTransfer: data })
          : new ClipboardEvent(how, { clipboardData: data }),
      )
    },
    [type, [...halves(32, 8)]],
  )
  await eventually(() => textOf('#source-name')).toBe(`${type}.png`)
})

test('a file that is no picture, or is huge, gets a clear message and costs nothing', async () => {
  const svg =
    '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><foreignObject width="9" height="9"/></svg>'
  for (const [name, buffer, message, type] of [
    ['page.svg', Buffer.from(svg), /“page.svg” has embedded content/, 'image/svg+xml'],
    ['<b>notes.png', Buffer.from('plain text'), /“<b>notes.png” is not a picture/],
    ['empty.png', Buffer.alloc(0), /“empty.png” is not a picture/],
    ['heavy.png', Buffer.alloc(31e6), /too large: 31 MB/],
    ['vast.png', halves(16_000, 8000), /too large: 16000 × 8000/],
  ]) {
    await pick(name, buffer, type)
    await eventually(() => textOf('#problem')).toMatch(message)
  }
  expect(await textOf('#source-name')).toBe('Dusk')
  await page.click('#run')
  await expectStatus(/5 of 5/)
  expect(await textOf('#problem')).toBe('')
})

test('a killed worker fails its handler, restarts, and works again', async () => {
  for (const restarts of [1, 2]) {
    await page.click('#kill')
    await expectStatus(/4 of 5.*"lab#4" was lost.*being restarted/)
    expect(await textOf('.card.paint span')).toBe('WORKER_LOST')
    await eventually(async () => (await inspectorRow('lab#4')).join()).toMatch(
      new RegExp(`^ready,0,\\d+,${restarts}$`),
    )
    await eventually(async () => (await inspectorRow('lab.analyze')).at(-2)).toBe(String(restarts))
    await page.click('#run')
    await expectStatus(/5 of 5/)
  }
})

test('the comparison holds only runs on this picture, with the page as busy as it is now', async () => {
  const haveRun = async () =>
    (await page.locator('#speeds dd').allTextContents()).map((text) => text !== 'not run')
  await page.getByText('Main thread').first().click()
  await expectStatus(/Main thread: 5 of 5/)
  expect(await textOf('#verdict')).toMatch(/^Fastest so far: /)
  await pickSmall()
  expect([await haveRun(), await textOf('#verdict')]).toEqual([
    [true, false, false],
    'Run each mode to compare them.',
  ])
  // The switch is moved while a run is under way.
  await page.evaluate(() =>
    ['run', 'busy', 'busy'].forEach((id) => document.getElementById(id).click()),
  )
  await expectStatus(/5 of 5/)
  expect(await haveRun()).toEqual([false, false, false])
})

test('pasted text is refused, except in the filter', async () => {
  const filter = page.getByRole('searchbox')
  await filter.fill('lab')
  for (const key of 'axv') await filter.press(`ControlOrMeta+${key}`)
  expect([await filter.inputValue(), await textOf('#problem')]).toEqual(['lab', ''])
  await page.locator('#run').press('ControlOrMeta+v')
  expect(await textOf('#problem')).toMatch(/^That was no file/)
})

test('a worker that cannot be fetched again fails the run, and a later run starts anew', async () => {
  const end = await outage(/lab\.worker/)
  await page.click('#kill')
  await expectStatus(/4 of 5.*being restarted/)
  await page.click('#run')
  await expectStatus(/4 of 5.*over its restart.limit/)
  await page.click('#run')
  await expectStatus(/^The run failed/)
  expect(await textOf('#problem')).toMatch(/^A worker could not be started/)
  await end()
  await page.click('#kill')
  await expectStatus(/4 of 5.*"lab#4" was lost.*being restarted/)
  await page.click('#run')
  await expectStatus(/5 of 5/)
  expect(await textOf('#problem')).toBe('')
})

test('a Wasm module that does not load is told plainly, and is tried again', async () => {
  let answer = (route) => route.abort()
  const end = await outage(/\.wasm$/, (route) => answer(route))
  await page.reload()
  await eventually(() => textOf('#problem')).toMatch(/edges.wasm, did not load: .* not be reached/)
  for (const [status, why] of [
    [404, /answered 404/],
    [200, /could not compile it/],
  ]) {
    answer = (route) => route.fulfill({ status, body: '<html>' })
    await page.click('#run')
    await eventually(() => textOf('#problem')).toMatch(why)
  }
  expect([await textOf('#status'), await textOf('.card.blur span')]).toEqual([
    'The run failed. Press “Run again” to retry.',
    'no result',
  ])
  await end()
  await pickSmall()
  expect(await textOf('#problem')).toBe('')
})

test('with no workers each part says so, the main thread works, and each part recovers', async () => {
  const end = await outage(/\.worker/)
  const alerts = async () =>
    (await page.locator('[role=alert]').allTextContents()).map((text) => text.split('.')[0])
  const failed = 'A worker could not be started'
  await page.reload()
  await page.click('#sketch-toggle')
  await eventually(alerts).toEqual([failed, failed, failed])
  await page.getByText('Main thread').first().click()
  await expectStatus(/Main thread: 5 of 5/)
  expect(await alerts()).toEqual(['', failed, failed])
  await end()
  await page.locator('#radius').press('ArrowLeft')
  await page.click('#sketch-toggle')
  await eventually(() => textOf('#sketch-count')).toMatch(/^[1-9]|^Finished/)
  await eventually(alerts).toEqual(['', '', ''])
})

test('the slider supersedes stale previews', async () => {
  await eventually(() => textOf('#preview-counts')).toBe('1 sent, 0 superseded, 1 shown')
  await page.locator('#radius').evaluate((slider) => {
    for (slider.value = 0; slider.value < 20; slider.stepUp())
      slider.dispatchEvent(new Event('input'))
  })
  await eventually(() => textOf('#preview-counts')).toBe('21 sent, 19 superseded, 2 shown')
})

test('the workers finish while the page is kept busy', async () => {
  await page.getByRole('switch', { name: 'Keep the page busy' }).press('Space')
  await page.locator('#run').press('Enter')
  await eventually(async () => (await inspectorRow('lab.paint'))[0]).toBe('2')
  await expectStatus(/5 of 5/)
  await eventually(async () =>
    parseInt((await textOf('#longest-frame')).replace(',', '')),
  ).toBeGreaterThanOrEqual(200)
})

test('a streamed painting arrives dab by dab, can be stopped, and can run to its end', async () => {
  await page.evaluate(() => {
    const [toggle, count] = ['sketch-toggle', 'sketch-count'].map((id) =>
      document.getElementById(id),
    )
    toggle.click()
    const observer = new MutationObserver(() => {
      if (!count.textContent.startsWith('5 of')) return
      observer.disconnect()
      toggle.click()
    })
    observer.observe(count, { childList: true })
  })
  await eventually(() => textOf('#sketch-count')).toMatch(/^Stopped after [5-9] dabs$/)
  await eventually(async () => (await inspectorRow('lab.sketch')).slice(-2)).toEqual(['0', '1'])
  await eventually(async () => (await inspectorRow('preview#0'))[1]).toBe('0')

  await pick('halves.png', halves(32, 8))
  await eventually(() => textOf('#source-name')).toBe('halves.png')
  await page.getByRole('button', { name: 'Paint', exact: true }).click()
  await eventually(() => textOf('#sketch-count')).toBe('Finished after 2000 dabs')
  const sheet = 'section:has(> #sketch)'
  expect([await redAt(sheet, 12, 8), await redAt(sheet, 52, 8)]).toEqual([0, 255])
})

test('a counter consumes its own increments, and its cheers rise', async () => {
  for (const name of ['+1 Widget', 'Cheer Widget'])
    await page.getByRole('button', { name }).press('Enter')
  expect(await page.locator('.count').allTextContents()).toEqual(['0', '0', '1', '0'])
  expect(await page.locator('.cheers').allTextContents()).toEqual(['1', '1', '1', '0'])
})

test('the shared card says which tab leads, and keeps its count when that one closes', async () => {
  const leader = page
  await eventually(() => textOf('#tally-status')).toMatch(/^This tab leads/)
  const name = (await textOf('#tally .leader')).replace(' (this one)', '')
  await leader.click('#tally-add')
  const opening = tabs.waitForEvent('page')
  await leader.getByRole('link', { name: 'Open another tab' }).click()
  page = await opening
  watchProblems()
  await eventually(() => textOf('#tally-status')).toContain(`${name} leads`)
  await page.click('#tally-add')
  for (const it of [leader, page])
    await eventually(() => it.locator('#tally-count').textContent()).toBe('2')
  expect(await page.locator('#tally li').count()).toBe(2)
  await leader.close()
  await eventually(() => textOf('#tally-status')).toMatch(/^This tab leads/)
  await page.click('#tally-add')
  await eventually(() => textOf('#tally-count')).toBe('3')
  expect(await page.locator('#tally li').count()).toBe(1)
})

test('without Web Locks the shared card says so, and the rest works', async () => {
  await page.addInitScript(() => delete Navigator.prototype.locks)
  await page.reload()
  await expectStatus(/5 of 5/)
  expect(await textOf('#tally-status')).toMatch(/needs Web Locks/)
  expect(await page.isDisabled('#tally-add')).toBe(true)
})

test('it fits a phone, and follows the colour scheme', async () => {
  await page.setViewportSize({ width: 320, height: 700 })
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320)
  const cramped = await page
    .locator('.head, .head *, .segments label, .buttons > *, #comparison *, .card span')
    .evaluateAll((all) =>
      all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.textContent),
    )
  expect(cramped).toEqual([])
  expect((await page.locator('#speeds div').first().boundingBox()).width).toBeGreaterThan(100)
  const backgrounds = []
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme })
    backgrounds.push(
      await page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor),
    )
  }
  expect(backgrounds).toEqual(['rgb(244, 244, 248)', 'rgb(16, 17, 24)'])
})
