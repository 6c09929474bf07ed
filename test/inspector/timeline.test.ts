import { beforeEach, expect, test } from 'vitest'
import { formatProblems, trackOf } from '../support/trace-format.ts'
import { button, details, drawn, eventually, facts, INK, lanes, mount, page } from './driver.ts'
import { row, saveTrace, tags, timeline, useApp } from './driver.ts'

useApp()
beforeEach(mount)

/** Waits until the picture has the runs' ends. The table of events counts them from their sending. */
const finished = (runs) => eventually(() => row('w#0')).toEqual(['ready', '0', String(runs), '0'])
const work = async (ms) => {
  await page.evaluate((it) => bus.request(app.work, it), ms)
  await finished(1)
}
/** The text is this time, rounded to the digits that it has. */
const expectShown = (text, ms) => {
  const [, number, decimals = '', unit] = text.match(/^(\d+(?:\.(\d+))?) (ms|s)$/)
  expect((unit === 's' ? ms / 1000 : ms).toFixed(decimals.length)).toBe(number)
}
const failToParse = async () => {
  await page.evaluate(() => bus.request(app.open, 'too deep').catch(() => bus.drain()))
  await eventually(tags).toEqual(['app.open', 'app.parse', 'app.parsed'])
}
/** The panel answers a key in the next frame. */
const nextFrame = () => page.evaluate(() => new Promise(requestAnimationFrame))
const barWidth = async () => (await drawn('w#0', INK.firstTag))?.width

// A thread may begin the first call before the second is sent, so the times come from a trace.
test('a lane for each thread tells time in the queue from time running', async () => {
  await eventually(lanes).toEqual(['main', 'w#0'])
  const [first, second] = await page.evaluate(async () => {
    const recording = trace(bus)
    await Promise.all([300, 100].map((ms) => bus.request(app.work, ms)))
    return recording.spans()
  })
  await finished(2)
  const [waiting, running] = [await drawn('w#0', INK.waiting), await drawn('w#0', INK.firstTag)]
  const scale = running.width / (second.startedAt + second.durationMs - first.startedAt)
  const xOf = (time) => running.left + (time - first.startedAt) * scale
  expect(waiting.left).toBeLessThan(xOf(second.sentAt) + 4)
  expect(Math.abs(waiting.right - xOf(second.startedAt))).toBeLessThan(4)
  expect(await drawn('main', INK.firstTag)).toBeNull()

  await timeline().click({ position: { x: running.right - 4, y: running.y + 5 } })
  const { Thread, Handler, Waited, Ran } = await facts()
  const status = await details().locator('.badge').textContent()
  expect([Thread, Handler, status]).toEqual(['w#0', 'spin', 'ok'])
  expect(second.startedAt).toBeGreaterThan(first.startedAt + 295)
  expectShown(Waited, second.startedAt - second.sentAt)
  expectShown(Ran, second.durationMs)
})

test('a run shows while it is under way, and its cancellation is marked', async () => {
  await page.evaluate(() => {
    window.controller = new AbortController()
    bus.request(app.hold, undefined, { signal: controller.signal }).catch(() => {})
  })
  await eventually(barWidth).toBeGreaterThan(100)
  await timeline().press('End')
  expect(await details().locator('.badge').textContent()).toBe('running')
  await timeline().press('Escape')
  await page.evaluate(() => controller.abort())
  await eventually(() => drawn('w#0', INK.cancelled)).not.toBeNull()
  expect(await barWidth()).toBeUndefined()
  await eventually(async () => (await row('app.hold')).slice(-2)).toEqual(['0', '1'])
})

test('a lost thread is marked, and so are its restart and an event with no handler', async () => {
  expect(await drawn('w#0', INK.restart)).toBeNull()
  await page.evaluate(() => bus.request(app.die).catch(() => bus.emit(app.ignored)))
  await eventually(() => row('w#0')).toEqual(['ready', '0', expect.any(String), '1'])
  await eventually(() => drawn('w#0', INK.restart)).not.toBeNull()
  expect([await lanes(), await tags()]).toEqual([
    ['main', 'w#0', 'no handler'],
    ['app.die', 'app.ignored'],
  ])
  expect(await barWidth(), 'a run that is shown as still under way').toBeUndefined()
  await timeline().press('f')
  expect(await details().locator('pre').textContent()).toMatch(/^BusError \[WORKER_LOST\]: /)
})

test.each([true, false])('a long task is marked (the browser reports it: %s)', async (reports) => {
  await page.evaluate(async (isReported) => {
    remove()
    if (!isReported)
      Object.defineProperty(PerformanceObserver, 'supportedEntryTypes', { value: [] })
    inspect(bus)
    await new Promise((resolve) => setTimeout(resolve, 100))
    bus.on(app.ignored, () => spin(400))
    setTimeout(() => bus.emit(app.ignored))
  }, reports)
  await eventually(async () => {
    const [task, run] = [await drawn('long tasks', INK.longTask), await drawn('main', INK.firstTag)]
    return task && run && task.width > 0.8 * run.width
  }).toBe(true)
})

test("a failure shows the worker's stack, and the chain of events leads both ways", async () => {
  await failToParse()
  await page
    .getByRole('row', { name: /app.parse / })
    .getByTitle('Show the latest failure')
    .click()
  expect(await details().locator('pre').textContent()).toMatch(
    /^RangeError: too deep\n +at .*parseInWorker.*worker-[^]*\nCaused by: Error: the root of it/,
  )
  const list = (name) => details().getByRole('list', { name }).getByRole('listitem')
  await list('What it sent').getByRole('button').press('Enter')
  expect(await list('What led to it').allTextContents()).toEqual([
    'Sent by main',
    'app.open · opener main, failed',
    'app.parse · parseInWorker w#0, failed',
    expect.stringMatching(/^app.parsed · shower main, .* ms$/),
  ])
  // The focus stayed in the details, so the keyboard goes on from there.
  for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key)
  expect((await facts()).Handler).toBe('opener')
  await page.keyboard.press('Escape')
  expect(await details().count()).toBe(0)
  expect(await timeline().evaluate((it) => it.matches(':focus'))).toBe(true)
})

test('the arrow keys go through a lane and across lanes, and each run is announced', async () => {
  await failToParse()
  const heard = []
  for (const key of ['Home', 'ArrowRight', 'ArrowRight', 'ArrowDown', 'ArrowDown', 'f', 'f']) {
    await timeline().press(key)
    heard.push((await page.locator('[aria-live]').textContent()).split(',')[0])
  }
  const [opener, shower, parser] = [
    'app.open · opener on main: failed',
    'app.parsed · shower on main: ok',
    'app.parse · parseInWorker on w#0: failed',
  ]
  expect(heard).toEqual([opener, shower, shower, parser, parser, opener, parser])
})

test('a pause holds the picture and the tables, and loses nothing', async () => {
  await work(50)
  await button('Pause').click()
  await page.evaluate(() => bus.request(app.open).then(bus.drain))
  await timeline().press('End')
  await timeline().press('Escape')
  await timeline().press('End')
  expect((await facts()).Handler).toBe('spin')
  expect(await tags()).toEqual(['app.work'])
  await button('Resume').click()
  await eventually(tags).toEqual(['app.open', 'app.parse', 'app.parsed', 'app.work'])
  await button('Clear').click()
  await eventually(tags).toEqual([])
  expect(await page.locator('.empty').textContent()).toBe('Waiting for the first event.')
})

test('it zooms by button, key and wheel, moves by dragging, and fits again', async () => {
  await work(200)
  const fitted = await drawn('w#0', INK.firstTag)
  const expectScale = (scale) =>
    eventually(async () => Math.abs((await barWidth()) - scale * fitted.width)).toBeLessThan(4)
  await button('Zoom out').click()
  await expectScale(1 / 2)
  await timeline().press('-')
  await expectScale(1 / 4)

  const { right, y } = await drawn('w#0', INK.firstTag)
  const box = await timeline().boundingBox()
  await page.mouse.move(box.x + right - 2, box.y + y + 5)
  expect(await page.locator('.tooltip').textContent()).toMatch(/^app.work · spin on w#0: ok/)
  await page.keyboard.down('Control')
  await page.mouse.wheel(0, -120)
  await page.keyboard.up('Control')
  await expectScale(1 / 2)
  await page.mouse.down()
  await page.mouse.move(box.x + right - 102, box.y + y + 5, { steps: 4 })
  await page.mouse.up()
  await eventually(async () =>
    Math.abs((await drawn('w#0', INK.firstTag)).right - (right - 100)),
  ).toBeLessThan(6)
  expect([await details().count(), await button('Resume').count()]).toEqual([0, 1])
  await button('Fit the latest work').click()
  await eventually(() => drawn('w#0', INK.firstTag)).toEqual(fitted)
})

test('the filter narrows the timeline and the table', async () => {
  await work(50)
  await page.evaluate(() => bus.request(app.open).then(bus.drain))
  const filter = page.getByRole('searchbox', { name: 'Filter by tag' })
  await filter.fill('PARSE open -parsed')
  await eventually(tags).toEqual(['app.open', 'app.parse'])
  expect(await barWidth()).toBeUndefined()
  await button('app.open').click()
  await eventually(tags).toEqual(['app.open'])
  expect(await filter.inputValue()).toBe('app.open')
  await filter.fill('(')
  await eventually(() => page.locator('.empty').textContent()).toBe('No event matches the filter.')
})

test('the saved file is in the Trace Event format, and has the restarts', async () => {
  await failToParse()
  await page.evaluate(() => bus.request(app.die).catch(() => {}))
  await eventually(async () => (await row('w#0')).at(-1)).toBe('1')
  const file = await saveTrace()
  expect(formatProblems(file)).toEqual([])
  const named = (name) => file.traceEvents.find((it) => it.name === name)
  expect(named('app.parse parseInWorker').args.error).toMatch(/^RangeError: too deep\n/)
  expect(trackOf(file, named('restart'))).toBe('w#0')
})

test.each([
  ['Pause', ' '],
  ['choosing a run', 'End'],
])('the saved file has what happened since %s, and each run once', async (_, key) => {
  await work(20)
  await timeline().press(key)
  await page.evaluate(async () => {
    await bus.request(app.die).catch(() => {})
    await bus.request(app.tick)
  })
  const file = await saveTrace()
  const runs = file.traceEvents.filter(({ cat }) => cat === 'ok' || cat === 'failed')
  expect(runs.map(({ args }) => args.tag)).toEqual(['app.work', 'app.die', 'app.tick'])
  expect(file.traceEvents.filter(({ name }) => name === 'restart')).toHaveLength(1)
  expect([formatProblems(file), await button('Resume').count()]).toEqual([[], 1])
})

test.each([
  ['moving', ['Shift+ArrowLeft', ' ']],
  ['zooming in on a run', ['End', '+', '+', ' ']],
  ['zooming out to choose a run', ['-', 'Home', ' ']],
  ['moving from a run and closing it', ['Home', 'Shift+ArrowRight', 'Escape']],
])('after %s, the resumed view fits new work', async (_, keys) => {
  await work(5)
  for (const key of keys) await timeline().press(key)
  await page.evaluate(() => bus.request(app.work, 150))
  await finished(2)
  const resumed = await drawn('w#0', INK.firstTag)
  await timeline().press('0')
  await nextFrame()
  expect(await drawn('w#0', INK.firstTag)).toEqual(resumed)
})

test('a zoom that is set while live outlasts a plain pause, and a look at a run', async () => {
  await work(50)
  await timeline().press('-')
  await nextFrame()
  const zoomed = await drawn('w#0', INK.firstTag)
  for (const key of [' ', ' ', 'End', '+', 'Escape']) await timeline().press(key)
  await nextFrame()
  expect(await drawn('w#0', INK.firstTag)).toEqual(zoomed)
})

test('up and down pass over a lane with no run on the screen, and the view stays', async () => {
  await page.evaluate(async () => {
    await bus.request(app.work, 1)
    const to = bus.spawn(createWorker, { name: 'v' })
    await to.ready
    bus.on(app.ignored, () => bus.request(app.work, 50, { to }))
    await bus.request(app.ignored)
  })
  await eventually(() => row('v#0')).toEqual(['ready', '0', '1', '0'])
  // Onto the last quarter, which leaves out the run on `w#0`.
  for (const key of '++') await timeline().press(key)
  await timeline().press('End')
  const threads = []
  for (const key of ['ArrowUp', 'ArrowUp', 'ArrowDown', 'ArrowDown']) {
    await timeline().press(key)
    threads.push((await facts()).Thread)
  }
  expect(threads).toEqual(['main', 'main', 'v#0', 'v#0'])
  await nextFrame()
  expect(await drawn('w#0', INK.firstTag)).toBeNull()
})
