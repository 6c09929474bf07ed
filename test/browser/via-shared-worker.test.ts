import { expose } from 'threadbus/direct'
import { fromPages, viaSharedWorker } from 'threadbus/transports'
import { describe, expect, test } from 'vitest'
import { fate, rejection, until } from '../support/harness.ts'
import { kinds } from '../support/line.ts'

const url = new URL('../fixtures/pages.worker.js', import.meta.url)

describe.each(kinds)('$kind', ({ kind, call }) => {
  function newConnector(suffix = () => '') {
    const name = kind + crypto.randomUUID()
    return viaSharedWorker(() => new SharedWorker(url, { type: 'module', name: name + suffix() }))
  }

  test.each(['close', 'terminate'])("two share a worker, which notices one's %s", async (way) => {
    const connector = newConnector()
    const [first, second] = [call(connector), call(connector)]
    expect([await first.api.add(), await second.api.add()]).toEqual([1, 2])
    await first.end[way]()
    await until(async () => (await second.api.callers()) === 1)
  })

  test('the worker notices a page that goes without a word', async () => {
    const connector = newConnector()
    let port
    const [first, second] = [call(async (it) => (port = await connector(it))), call(connector)]
    await Promise.all([first.api.add(), second.api.add()])
    port.postMessage = () => {}
    first.end.terminate()
    await until(async () => (await second.api.callers()) === 1)
    expect(await second.api.add()).toBe(3)
  })

  test('a worker that ends is started again, for all', async () => {
    // Firefox never starts a worker again under the name of one that has closed itself.
    let closes = 0
    const connector = newConnector(() => (navigator.userAgent.includes('Firefox') ? closes : ''))
    const [first, second] = [call(connector), call(connector)]
    while (closes < 3) {
      expect([await first.api.add(), await second.api.add()]).toEqual([1, 2])
      const hanging = fate(second.api.hang())
      await second.api.callers()
      closes++
      expect([await fate(first.api.close()), await hanging]).toEqual(['WORKER_LOST', 'WORKER_LOST'])
    }
  })

  test('a script that is missing fails the start', async () => {
    const create = () => new SharedWorker('/missing.worker.js', { type: 'module', name: kind })
    const { end } = call(viaSharedWorker(create), { restart: { limit: 1 } })
    const error = { code: 'START_FAILED', message: expect.stringMatching(/did not load/) }
    expect(await rejection(end.ready)).toMatchObject(error)
  })

  test('a script that throws fails the start with its error, though a retry joins it', async () => {
    const throws = new URL('../fixtures/throws-at-load.worker.js', import.meta.url)
    const create = () => new SharedWorker(throws, { type: 'module', name: kind })
    const { end } = call(viaSharedWorker(create), { restart: { limit: 1 } })
    const error = { code: 'START_FAILED', message: expect.stringMatching(/no database today/) }
    expect(await rejection(end.ready)).toMatchObject(error)
  })

  test('a function that gives no SharedWorker fails the start', async () => {
    const { end } = call(
      viaSharedWorker(() => {}),
      { restart: false },
    )
    expect((await rejection(end.ready)).message).toMatch(/must be a SharedWorker, not undefined/)
  })
})

test('each side says where it belongs', () => {
  expect(fromPages).toThrow(/for a SharedWorker/)
  expect(() => expose({ add() {} }, { accept: fromPages })).toThrow(/accept: fromPages\(\)/)
  expect(() => viaSharedWorker({})).toThrow(/createSharedWorker/)
})
