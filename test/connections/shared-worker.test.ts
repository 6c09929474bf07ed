// A SharedWorker with real tabs, and with the back/forward cache, which Playwright turns off by default.
import { chromium } from 'playwright'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { findBrowser } from '../../.ci/browsers.mjs'
import { buildPage } from '../support/build-page.mjs'
import { serve } from '../support/serve.mjs'

let browser, server

beforeAll(async () => {
  server = await serve(await buildPage('test/connections/shared-worker'))
  browser = await chromium.launch({
    executablePath: findBrowser('chromium'),
    ignoreDefaultArgs: ['--disable-back-forward-cache'],
  })
})

afterAll(async () => {
  await browser?.close()
  server?.close()
})

describe.each(['bus', 'direct'])('with a %s connection', (kind) => {
  async function openTabs() {
    const [context, complaints] = [await browser.newContext(), []]
    onTestFinished(() => context.close())
    const open = async () => {
      const page = await context.newPage()
      const session = await context.newCDPSession(page)
      // Playwright loses track of a page that comes back from the cache.
      const run = async (expression) => {
        const asked = { expression, awaitPromise: true, returnByValue: true }
        const { result, exceptionDetails } = await session.send('Runtime.evaluate', asked)
        if (exceptionDetails) throw new Error(result.description)
        return result.value
      }
      page.on('pageerror', (error) => complaints.push(error.message))
      await page.goto(`${server.url}?${kind}`)
      // What a tab logs as it closes reaches no driver.
      await run(`console.error = (...all) => (localStorage.logged = all.join(' ')); rows()`)
      return { page, session, run }
    }
    const tabs = [await open(), await open()]
    const logged = async () => [...complaints, await tabs[1].run('localStorage.logged')].join('')
    return { tabs, logged }
  }

  test('a tab that follows a link in a transaction frees the others, and works when it is back', async () => {
    const {
      tabs: [leaver, other],
      logged,
    } = await openTabs()
    await leaver.run(`begin('half')`)
    const waiting = other.run(`add('whole')`)
    await leaver.page.click('a')
    await waiting
    await leaver.page.waitForURL(/away/)
    await leaver.run('history.back()')
    // Only the cached page has this variable.
    const fate = () => leaver.run('fate').catch(String)
    await expect.poll(fate, { timeout: 20_000 }).toBe('WORKER_LOST')
    expect(await leaver.run(`add('back').then(rows)`)).toEqual(['whole', 'back'])
    expect(await logged()).toBe('')
  })

  test('a tab that crashes in a transaction frees the others', async () => {
    // The worker runs in the process of the tab that started it.
    const {
      tabs: [first, second],
    } = await openTabs()
    await first.run(`add('kept')`)
    await second.run(`begin('half')`)
    const waiting = first.run(`add('whole').then(rows)`)
    second.session.send('Page.crash').catch(() => {})
    expect(await waiting).toEqual(['kept', 'whole'])
  })

  test('a worker that crashes is noticed, and started again', async () => {
    const {
      tabs: [first, second],
      logged,
    } = await openTabs()
    await second.run(`add('forgotten').then(() => begin('half'))`)
    const waiting = second.run(`rows().catch(({ code }) => code)`)
    first.session.send('Page.crash').catch(() => {})
    expect(await waiting).toBe('WORKER_LOST')
    expect(await second.run(`add('new').then(rows)`)).toEqual(['new'])
    expect(await logged()).toBe('')
  })

  test.each(['idle', 'in a transaction'])(
    'closing a tab that is %s logs no error',
    async (state) => {
      const {
        tabs: [closer, other],
        logged,
      } = await openTabs()
      if (state !== 'idle') await closer.run(`begin('half')`)
      await closer.run(`addEventListener('pagehide', () => (localStorage.left = 'yes'))`)
      await closer.page.close({ runBeforeUnload: true })
      await expect.poll(() => other.run('localStorage.left'), { timeout: 20_000 }).toBe('yes')
      expect([await other.run(`add('whole').then(rows)`), await logged()]).toEqual([['whole'], ''])
    },
  )
})
