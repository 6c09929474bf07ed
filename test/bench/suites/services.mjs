import { fail } from '../../../.ci/shell.mjs'
import { launchChromium } from '../../support/open-browser.mjs'
import { measureServices } from '../../support/sizes.mjs'
import { heapOf, workerHeapReader } from '../memory.mjs'

/** A leak of even one pointer for each use would be four times this. */
const MOST_BYTES_EACH = 1
const BETWEEN_COLLECTIONS = 5000

/** The first 100,000 of each kind compile the code and grow the tables. The next 100,000 must add nothing. */
async function reportHeaps(url, isDirect) {
  console.log(isDirect ? 'On a direct connection' : 'On a bus')
  const browser = await launchChromium()
  try {
    const page = await browser.newPage()
    await page.goto(url)
    const steps = await page.evaluateHandle((it) => globalThis.serviceSteps(it), isDirect)
    const session = await page.context().newCDPSession(page)
    const readers = [(method) => session.send(method), await workerHeapReader(browser)]
    const heapsAfter = async (kind, count) => {
      // A weak table keeps the size of its fullest moment, so that must not be left to the collector's whim.
      for (let done = 0; done < count; done += BETWEEN_COLLECTIONS) {
        await steps.evaluate((it, args) => it.run(...args), [kind, BETWEEN_COLLECTIONS])
        for (const reader of readers) {
          await heapOf(reader)
          await steps.evaluate((it) => it.settle())
        }
      }
      const heaps = []
      // What a collection finds forgotten is released afterwards, and goes in a later one.
      for (const reader of [...readers, ...readers, ...readers]) {
        heaps.push(await heapOf(reader))
        await steps.evaluate((it) => it.settle())
      }
      return heaps.slice(-2)
    }
    for (const kind of ['callbacks', 'released handles', 'forgotten handles']) {
      const before = await heapsAfter(kind, 100_000)
      const grown = (await heapsAfter(kind, 100_000)).map((bytes, at) => bytes - before[at])
      console.log(`Growth over 100,000 ${kind}: page ${grown[0]} bytes, worker ${grown[1]} bytes`)
      if (grown.some((bytes) => bytes > MOST_BYTES_EACH * 100_000)) fail('A heap is not level.')
    }
  } finally {
    await browser.close()
  }
}

export const services = {
  title: 'Services',
  rounds: 7,
  files: ['services', 'direct'],
  rows: {
    methods: ['Method calls, 1,000 in flight', 'rate'],
    'mixed-methods': ['The same, with six shapes of argument mixed', 'rate'],
    callbacks: ['Calls that each pass a callback, 1,000 in flight', 'rate'],
    handles: ['Handles made, used and released, 1,000 in flight', 'rate'],
    'method-rows': ['A reply of 20,000 rows', 'time'],
  },
}

export const leaks = {
  title: "Services' heaps in Chromium, and this checkout's size",
  engines: ['chromium'],
  async report({ url }) {
    const { page, worker } = await measureServices()
    console.log(`The entry adds ${page} bytes to a page and ${worker} to a worker, gzipped`)
    for (const isDirect of [false, true]) await reportHeaps(url, isDirect)
  },
}
