import { launchChromium } from '../support/open-browser.mjs'
import { GROWING, LARGE } from './payload-titles.mjs'

const kilobytes = (bytes) => `${Math.round(bytes / 1000)} kB`

/** Reads a worker's heap, which only the debugging protocol can. */
export async function workerHeapReader(browser) {
  const session = await browser.newBrowserCDPSession()
  const { targetInfos } = await session.send('Target.getTargets')
  const { targetId } = targetInfos.find(({ type }) => type === 'worker')
  const { sessionId } = await session.send('Target.attachToTarget', { targetId })
  return (method) =>
    new Promise((resolve) => {
      session.once('Target.receivedMessageFromTarget', (it) =>
        resolve(JSON.parse(it.message).result),
      )
      const message = JSON.stringify({ id: 1, method })
      void session.send('Target.sendMessageToTarget', { sessionId, message })
    })
}

export async function heapOf(send) {
  await send('HeapProfiler.collectGarbage')
  // Frames are typed arrays, whose bytes lie outside the JavaScript heap.
  const { usedSize, backingStorageSize } = await send('Runtime.getHeapUsage')
  return usedSize + backingStorageSize
}

export async function reportMemory(url) {
  const browser = await launchChromium()
  try {
    const page = await browser.newPage()
    await page.goto(url)
    const steps = await page.evaluateHandle(() => globalThis.memorySteps())
    const session = await page.context().newCDPSession(page)
    const [toPage, toWorker] = [(method) => session.send(method), await workerHeapReader(browser)]
    let sent = 0
    for (const millions of [1, 5, 10]) {
      await steps.evaluate((it, events) => it.pace(events), millions * 1e6 - sent)
      sent = millions * 1e6
      const [onPage, inWorker] = [await heapOf(toPage), await heapOf(toWorker)].map(kilobytes)
      console.log(`After ${millions} million paced events: page ${onPage}, worker ${inWorker}`)
    }
    for (const method of ['emit', 'request']) {
      const before = await heapOf(toPage)
      const queued = await steps.evaluate((it, how) => it.clog(how), method)
      const bytes = Math.round(((await heapOf(toPage)) - before) / queued)
      console.log(`Held for each queued small ${method}: ${bytes} bytes`)
    }
    for (const kind of GROWING) {
      const held = []
      for (const scale of [1, 10]) {
        await steps.evaluate((it, args) => it.make(...args), [kind, scale])
        const before = await heapOf(toPage)
        await steps.evaluate((it) => it.queue())
        held.push(kilobytes((await heapOf(toPage)) - before))
      }
      console.log(`${LARGE[kind]}, held while queued: ${held[0]}; ten times over: ${held[1]}`)
    }
  } finally {
    await browser.close()
  }
}
