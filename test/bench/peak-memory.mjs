// A heap's size misses what is freed again during a call, so this asks Linux for the process's peak.
import { readFileSync, writeFileSync } from 'node:fs'
import { launchChromium } from '../support/open-browser.mjs'
import { GROWING, LARGE } from './payload-titles.mjs'

const RUNS = 3
const RESET_PEAK = '5'

const peakOf = (pid) =>
  1024 * readFileSync(`/proc/${pid}/status`, 'utf8').match(/VmHWM:\s+(\d+)/)[1]

/** How many bytes the process of a page and its worker gains, at most, as one payload crosses. */
async function growthDuringCrossing(url, ...crossing) {
  const browser = await launchChromium()
  try {
    const page = await browser.newPage()
    await page.goto(url)
    const send = await page.evaluateHandle((args) => globalThis.prepareCrossing(...args), crossing)
    await page.requestGC()
    const session = await browser.newBrowserCDPSession()
    const { processInfo } = await session.send('SystemInfo.getProcessInfo')
    const renderers = processInfo.filter(({ type }) => type === 'renderer')
    // The others are spares.
    const { id } = renderers.reduce((a, b) => (peakOf(a.id) > peakOf(b.id) ? a : b))
    writeFileSync(`/proc/${id}/clear_refs`, RESET_PEAK)
    const before = peakOf(id)
    await send.evaluate((it) => it())
    return peakOf(id) - before
  } finally {
    await browser.close()
  }
}

async function medianMegabytes(...args) {
  const growths = []
  for (let run = 0; run < RUNS; run++) growths.push(await growthDuringCrossing(...args))
  return Math.round(growths.sort((a, b) => a - b)[RUNS >> 1] / 1e6)
}

export async function reportPeakMemory(url) {
  if (process.platform !== 'linux') return console.log('Peak memory is measured on Linux only.')
  for (const kind of GROWING) {
    for (const scale of [1, 10]) {
      const ours = await medianMegabytes(url, 'threadbus', kind, scale)
      const peer = await medianMegabytes(url, 'postMessage', kind, scale)
      console.log(`${LARGE[kind]} × ${scale}, peak growth: ${ours} MB; postMessage ${peer} MB`)
    }
  }
}
