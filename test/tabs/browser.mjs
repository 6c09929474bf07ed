// Real tabs of Chromium, driven by the debugging protocol. A page of Playwright's always counts as
// visible, and so cannot be frozen.
import { setTimeout as sleep } from 'node:timers/promises'
import { chromium } from 'playwright'
import { findBrowser } from '../../.ci/browsers.mjs'

/** A name for loopback that does not make a secure context. */
export const INSECURE_HOST = 'insecure.test'

const LOADED = `document.readyState === 'complete'`

export async function until(condition, what = condition) {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await sleep(10))
    if (await condition()) return
  throw new Error(`Waited in vain for ${what}`)
}

/** Starts Chromium with the back/forward cache on. Its first tab stays on `home`, and runs no app. */
export async function openTabs(home) {
  const browser = await chromium.launch({
    executablePath: findBrowser('chromium'),
    ignoreDefaultArgs: ['--disable-back-forward-cache'],
    args: ['--no-proxy-server', `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1`],
  })
  const root = (await browser.newBrowserCDPSession()).setMaxListeners(0)
  const logged = []
  const open = (url, onTell) => openTab(root, url, onTell, logged)
  const first = await open(home)
  return {
    browser,
    open,
    /** The errors that the tabs and their workers have had since the last call. */
    async takeProblems() {
      const stored = await first.run(() => {
        const values = Object.values(localStorage)
        localStorage.clear()
        return values
      })
      return [...logged.splice(0), ...stored]
    },
  }
}

/** A session with one tab. What is unanswered when the tab goes is rejected. */
async function attach(root, targetId, onEvent) {
  const { sessionId } = await root.send('Target.attachToTarget', { targetId })
  const waiting = new Map()
  let lastId = 0
  const onMessage = (it) => {
    if (it.sessionId !== sessionId) return
    const { id, method, params, result, error } = JSON.parse(it.message)
    if (method) return onEvent(method, params)
    if (error) waiting.get(id)?.reject(new Error(error.message))
    else waiting.get(id)?.resolve(result)
    waiting.delete(id)
  }
  root.on('Target.receivedMessageFromTarget', onMessage)
  const detached = new Promise((resolve) =>
    root.on('Target.detachedFromTarget', function onDetach(it) {
      if (it.sessionId !== sessionId) return
      root.off('Target.detachedFromTarget', onDetach)
      root.off('Target.receivedMessageFromTarget', onMessage)
      for (const { reject } of waiting.values()) reject(new Error('The tab has closed.'))
      resolve()
    }),
  )
  const send = (method, params) =>
    new Promise((resolve, reject) => {
      waiting.set(++lastId, { resolve, reject })
      const message = JSON.stringify({ id: lastId, method, params })
      root.send('Target.sendMessageToTarget', { sessionId, message }).catch(reject)
    })
  return { send, detached }
}

async function openTab(root, url, onTell, logged) {
  const { targetId } = await root.send('Target.createTarget', { url: 'about:blank' })
  let hasCrashed = false
  let closing
  const { send, detached } = await attach(root, targetId, (method, params) => {
    if (method === 'Runtime.bindingCalled') onTell(JSON.parse(params.payload))
    else if (method === 'Inspector.targetCrashed') hasCrashed = true
    else if (params.entry?.level === 'error') logged.push(params.entry.text)
  })
  const close = () =>
    (closing ??= root.send('Target.closeTarget', { targetId }).then(() => detached))
  await Promise.all([send('Log.enable'), send('Inspector.enable')])
  if (onTell)
    await Promise.all([send('Runtime.enable'), send('Runtime.addBinding', { name: 'tell' })])

  async function evaluate(expression) {
    const options = { expression, awaitPromise: true, returnByValue: true }
    const { result, exceptionDetails } = await send('Runtime.evaluate', options)
    if (exceptionDetails) throw new Error(exceptionDetails.exception.description)
    return result.value
  }
  /** Runs what replaces the document, and waits until this is true of the new one. */
  async function go(script, arrival) {
    await evaluate(`void setTimeout(() => { ${script} })`)
    await until(() => evaluate(arrival).catch(() => false), arrival)
  }

  await go(`location.replace(${JSON.stringify(url)})`, `location.host && ${LOADED}`)
  return {
    send,
    run: (script, data) => evaluate(`(${script})(globalThis.app, ${JSON.stringify(data)})`),
    close,
    async reload() {
      await evaluate('globalThis.isOld = true')
      await go('location.reload()', `!globalThis.isOld && ${LOADED}`)
    },
    async crash() {
      send('Page.crash').catch(() => {})
      await until(() => hasCrashed)
      await close()
    },
    followLink: () =>
      go(
        `Object.assign(document.createElement('a'), { href: '/away.html' }).click()`,
        `location.pathname === '/away.html' && ${LOADED}`,
      ),
    goBack: () => go('history.back()', `location.pathname !== '/away.html' && ${LOADED}`),
    freeze: () => send('Page.setWebLifecycleState', { state: 'frozen' }),
    resume: () => send('Page.setWebLifecycleState', { state: 'active' }),
  }
}
