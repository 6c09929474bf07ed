// Frames, and apps in this page, stand in for tabs. Real tabs are in test/tabs.
import { createBus } from 'threadbus'
import { connectionOf, expose, wrap } from 'threadbus/direct'
import { fromTabs, viaTabs } from 'threadbus/transports'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { createApp } from '../fixtures/tabs/app.js'
import StoreWorker from '../fixtures/tabs/store.worker.js?worker'
import { testLeaving, testTabs } from '../support/tab-scenarios.ts'

const problems = []
const endings = []
let name = crypto.randomUUID()

afterEach(() => {
  for (const end of endings.splice(0)) end()
  name = crypto.randomUUID()
  expect(problems.splice(0)).toEqual([])
})

const onError = (error) => problems.push(error.message)

function openInPage(options) {
  let app
  const start = () => void (app = createApp(options, onError))
  if (!options.isHeld) start()
  endings.push(() => app?.host.terminate())
  return { name, start, run: async (script, data) => script(app, data) }
}

async function openFrame(options) {
  const frame = document.createElement('iframe')
  const source = new URL('../fixtures/tabs/frame.js', import.meta.url)
  let app
  const load = (navigate) =>
    new Promise((resolve) => {
      const onReady = ({ detail: create }) => resolve((app = create(options, onError)))
      frame.addEventListener('ready', onReady, { once: true })
      navigate()
    })
  frame.srcdoc = `<script type="module" src="${source}"></script>`
  endings.push(() => frame.remove())
  await load(() => document.body.append(frame))
  return {
    run: async (script, data) => script(app, data),
    close: () => frame.remove(),
    reload: () => load(() => (frame.srcdoc += ' ')),
  }
}

describe.each(['bus', 'direct'])('%s', (kind) => {
  const open = async (own) => (own.leaves ? openFrame : openInPage)({ name, kind, ...own })
  testTabs(kind, open, () => problems.splice(0))
  testLeaving(open, 'is removed', (frame) => frame.close())
  testLeaving(open, 'reloads', (frame) => frame.reload())
})

test.each([
  ['bus', (create) => createBus({ onError() {} }).spawn(create)],
  ['direct', (create) => connectionOf(wrap(create))],
])(
  '%s: a worker for all tabs that is started without viaTabs fails at once',
  async (kind, start) => {
    const { ready } = start(() => new StoreWorker({ name: JSON.stringify({ name, kind }) }))
    await expect(ready).rejects.toThrow(/fromTabs\(\) without viaTabs\(\)/)
  },
)

test('a function that gives no Worker fails the start', async () => {
  const connector = viaTabs(name, () => new MessageChannel().port1)
  const { ready } = connectionOf(wrap(connector, { restart: false }))
  await expect(ready).rejects.toThrow(/createWorker's result must be a Worker/)
})

test('a wrong use is a TypeError that names the cause', () => {
  expect(() => viaTabs('', () => {})).toThrow(/name/)
  expect(() => viaTabs('notes', {})).toThrow(/createWorker/)
  expect(() => fromTabs()).toThrow(/the worker that viaTabs\(\) makes/)
  expect(() => expose({ add() {} }, { accept: fromTabs })).toThrow(/accept: fromTabs\(\)/)
  vi.spyOn(navigator, 'locks', 'get').mockReturnValue(undefined)
  expect(() => viaTabs('notes', () => {})).toThrow(/Web Locks/)
})
