import { expect, test } from 'vitest'
import { formatProblems } from '../support/trace-format.ts'
import { button, details, eventually, facts, lanes, mount, page, row } from './driver.ts'
import { saveTrace, tags, timeline, useApp } from './driver.ts'

useApp()

const panel = () => page.getByRole('region', { name: 'threadbus inspector' })

test('the table of events has the count, the rate, the percentiles and the failures', async () => {
  await page.evaluate(() => bus.request(app.tick))
  await mount()
  await page.evaluate(() => {
    // The handler moves the clock itself, so that its times are exact on a busy machine.
    const { now } = performance
    let time = performance.now()
    performance.now = () => time
    Date.now = () => performance.timeOrigin + performance.now()
    bus.on(app.ignored, (ms) => {
      time += ms
      if (ms > 97) throw new Error('slow')
    })
    for (let ms = 100; ms > 0; ms--) for (const _ of 'ab') bus.emit(app.ignored, ms)
    const ahead = time - now.call(performance)
    performance.now = () => now.call(performance) + ahead
    bus.emit(app.tick)
  })
  const any = expect.any(String)
  await eventually(() => row('app.ignored')).toEqual([
    '200',
    any,
    any,
    any,
    '50 ms',
    '95 ms',
    '6',
    '0',
  ])
  await eventually(async () => (await row('app.tick'))[0]).toBe('1')

  const rate = async () => Number((await row('app.tick'))[1])
  await page.evaluate(() => {
    // Twenty a second, however late the timer is.
    let due = performance.now()
    window.ticker = setInterval(() => {
      for (; due < performance.now(); due += 50) bus.emit(app.tick)
    }, 20)
  })
  await eventually(async () => Math.abs((await rate()) - 20)).toBeLessThan(3)
  await page.evaluate(() => clearInterval(ticker))
  await eventually(rate).toBe(0)
})

test('an event has its row while its first call is still running', async () => {
  await mount()
  await page.evaluate(() => bus.emit(app.hold))
  await eventually(async () => (await row('app.hold'))[0]).toBe('1')
})

test('each host shows its threads and its queue', async () => {
  await mount()
  await page.evaluate(() => {
    const { port1 } = new MessageChannel()
    bus.attach(port1, { name: 'silent', events: [app.ignored] })
    for (const _ of 'abc') bus.emit(app.ignored)
    bus.emit(app.hold)
  })
  await eventually(() => row('silent')).toEqual(['1 thread, 3 queued'])
  await eventually(() => row('w#0')).toEqual(['ready', '1', '0', '0'])
  expect([await row('w'), await row('silent#0')]).toEqual([
    ['1 thread, 0 queued'],
    ['starting', '0', '0', '0'],
  ])
})

test('tags, names and messages stay text, and any thrown value can be shown', async () => {
  await mount()
  const markup = '<img src=x onerror=alert(1)>'
  await page.evaluate(async (name) => {
    const { b } = threadbus.defineEvents(name, { b: threadbus.eventType() })
    await bus.spawn(createWorker, { name }).ready
    const cyclic = Object.create(null)
    cyclic.self = cyclic
    for (const thrown of [new Error(name), undefined, { status: 404 }, cyclic]) {
      bus.on(b, () => Promise.reject(thrown), { name, once: true })
      await bus.dispatch(b)
      spin(1)
    }
  }, markup)
  await eventually(tags).toEqual([`${markup}.b`])
  await eventually(lanes).toContain(`${markup}#0`)
  const shown = []
  for (const _ of 'abcd') {
    await timeline().press('f')
    shown.unshift((await details().locator('pre').textContent()).split('\n')[0])
  }
  expect(shown).toEqual([
    `Error: ${markup}`,
    'undefined',
    '{"status":404}',
    'A value that cannot be shown',
  ])
  expect([(await facts()).Handler, await page.locator('img').count()]).toEqual([markup, 0])
})

test('docked, it can be resized and folded away by keyboard, and keeps its keys to itself', async () => {
  await mount()
  await page.evaluate(() => addEventListener('keydown', () => (window.heardKey = true)))
  expect(await panel().boundingBox()).toEqual({ x: 0, y: 460, width: 1280, height: 440 })
  await page.getByRole('separator').press('ArrowUp')
  expect((await panel().boundingBox()).y).toBe(420)
  await page.mouse.move(100, 423)
  await page.mouse.down()
  await page.mouse.move(100, 600)
  await page.mouse.up()
  expect((await panel().boundingBox()).y).toBe(600)

  await button('Hide the inspector').press('Enter')
  expect(await panel().count()).toBe(0)
  await page.evaluate(() => bus.request(app.tick))
  await page.keyboard.press('Enter')
  await eventually(tags).toEqual(['app.tick'])
  expect(await page.evaluate(() => window.heardKey)).toBeUndefined()
})

test("it joins a target's children, also in another document", async () => {
  await page.evaluate(() => {
    const target = document.getElementById('target')
    const frame = target.appendChild(document.createElement('iframe'))
    inspect(bus, { target })
    inspect(bus, { target: frame.contentDocument.body })
    bus.emit(app.tick)
  })
  const framed = page.frameLocator('iframe')
  await eventually(tags).toEqual(['app.tick'])
  await eventually(() => framed.locator('.events tbody th').allTextContents()).toEqual(['app.tick'])
  const positionIn = (it) =>
    it.locator('.panel').evaluate((found) => getComputedStyle(found).position)
  expect([await positionIn(page), await positionIn(framed)]).toEqual(['relative', 'relative'])
})

test('the app sees nothing of it, and removing it leaves nothing', async () => {
  const seen = await page.evaluate(async () => {
    const [before, { metrics }] = [JSON.stringify(bus.metrics()), bus]
    const remove = inspect(bus)
    const isSame = JSON.stringify(bus.metrics()) === before
    await bus.request(app.tick)
    await new Promise(requestAnimationFrame)
    remove()
    remove()
    let calls = 0
    const nextFrame = requestAnimationFrame
    bus.metrics = () => (calls++, metrics())
    window.requestAnimationFrame = (run) => (calls++, nextFrame(run))
    await new Promise((resolve) => setTimeout(resolve, 600))
    return { isSame, calls, left: document.querySelectorAll('threadbus-inspector').length }
  })
  expect(seen).toEqual({ isSame: true, calls: 0, left: 0 })
})

test('it goes on showing a bus that has closed', async () => {
  await mount()
  await page.evaluate(() => bus.request(app.work, 20).then(() => bus.close()))
  await eventually(() => page.getByText('No workers.').isVisible()).toBe(true)
  await eventually(lanes).toEqual(['main', 'w#0'])
})

test('misuse is refused by name, and mounts nothing', async () => {
  const messages = await page.evaluate(() =>
    [[{}], [bus, { target: '#target' }], [bus, { target: null }], [bus, null]].map((args) => {
      try {
        return inspect(...args)
      } catch (error) {
        return `${error}`
      }
    }),
  )
  expect(messages).toEqual([
    expect.stringMatching(/^TypeError: .*bus/),
    'TypeError: threadbus: target must be an element, not "#target"',
    'TypeError: threadbus: target must be an element, not null',
    'TypeError: threadbus: options must be an object, not null',
  ])
  expect(await panel().count()).toBe(0)
})

test('it fits a phone, and follows the colour scheme', async () => {
  await page.setViewportSize({ width: 340, height: 700 })
  await mount()
  await page.evaluate(() => bus.request(app.open, 'long'.repeat(99)).catch(() => {}))
  await eventually(tags).toContain('app.parse')
  await timeline().press('f')
  const overflowing = await page
    .locator('.panel, .toolbar, .body, .details, .tables')
    .evaluateAll((all) =>
      all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.className),
    )
  expect(overflowing).toEqual([])

  const colours = () =>
    timeline().evaluate((canvas) => {
      // The line above the first lane.
      const [red] = canvas.getContext('2d').getImageData(0, 38, 1, 1).data
      return [getComputedStyle(canvas.closest('.panel')).backgroundColor, red]
    })
  await timeline().press('-')
  await timeline().press('-')
  await eventually(colours).toEqual(['rgb(255, 255, 255)', 0xe3])
  await page.emulateMedia({ colorScheme: 'dark' })
  await eventually(colours).toEqual(['rgb(26, 28, 39)', 0x2f])
})

test('after a flood it has kept a bounded number of runs, and an early failure among them', async () => {
  await mount()
  await page.evaluate(async () => {
    await bus.request(app.parse, 'early').catch(() => {})
    for (let round = 0; round < 100; round++) {
      for (let sent = 0; sent < 2000; sent++) bus.emit(app.tick)
      await bus.drain()
    }
  })
  await eventually(async () => (await row('app.tick'))[0]).toBe('200,000')
  await timeline().press('f')
  expect(await details().locator('pre').textContent()).toMatch(/^RangeError: early/)
  const file = await saveTrace()
  const kept = file.traceEvents.filter(({ cat, ph }) => cat === 'ok' && ph !== 'e').length
  expect(kept).toBeGreaterThanOrEqual(20_000)
  expect(kept).toBeLessThanOrEqual(25_000)
  expect(formatProblems(file)).toEqual([])
})

test('a run that a pause holds is saved, though a flood has pushed it out since', async () => {
  await mount()
  await page.evaluate(() => bus.request(app.parse, 'held').catch(() => {}))
  await eventually(tags).toContain('app.parse')
  await timeline().press('f')
  await page.evaluate(() => {
    bus.on(app.ignored, () => {
      throw 'later'
    })
    for (let sent = 0; sent < 1100; sent++) bus.emit(app.ignored)
  })
  const failures = (await saveTrace()).traceEvents.filter(({ cat }) => cat === 'failed')
  expect([failures.length, failures[0].args.tag]).toEqual([1001, 'app.parse'])
})

test('text that is cut, pasted or dropped in the filter is kept from the app, but a file is not', async () => {
  await mount()
  await page.evaluate(() => {
    window.heard = []
    for (const type of ['copy', 'cut', 'paste', 'drop'])
      addEventListener(type, () => heard.push(type))
  })
  const filter = page.getByRole('searchbox')
  await filter.fill('app')
  for (const key of 'acxvv') await filter.press(`ControlOrMeta+${key}`)
  const heard = await filter.evaluate((field) => {
    const [text, file] = [new DataTransfer(), new DataTransfer()]
    text.setData('text/plain', 'app')
    file.items.add(new File([], 'a.png'))
    for (const dataTransfer of [text, file])
      field.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, composed: true }))
    return window.heard
  })
  expect([await filter.inputValue(), heard]).toEqual(['appapp', ['drop']])
})
