// Replies of about 20 MB. Each measurement has a browser of its own, which holds nothing else.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { fail } from '../../../.ci/shell.mjs'
import { buildPage } from '../../support/build-page.mjs'
import { launchChromium, openBrowser } from '../../support/open-browser.mjs'
import { serve } from '../../support/serve.mjs'
import { format, HEADER } from '../table.mjs'

const SHAPES = {
  records: 'A list of records',
  features: 'Map features',
  dictionary: 'A dictionary deep in an object',
  tree: 'A syntax tree',
}
const RESET_PEAK = '5'

async function open(engine, url) {
  if (engine !== 'chromium') return openBrowser(engine, url)
  const browser = await launchChromium()
  await (await browser.newPage()).goto(url, { waitUntil: 'commit' })
  return () => browser.close()
}

/** Opens the page with this query, calls `steps` as the page comes to them, and gives its times. */
async function visit(engine, folder, query, steps = {}) {
  let finish
  const finished = new Promise((resolve) => (finish = resolve))
  const timer = setTimeout(finish, 15 * 60_000, { error: 'The page did not finish in 15 minutes.' })
  const onPost = (message) => (message.step === 'end' ? finish(message) : steps[message.step]())
  const server = await serve(folder, { onPost })
  const close = await open(engine, `${server.url}?${new URLSearchParams(query)}`)
  const { times, error } = await finished
  clearTimeout(timer)
  await close()
  server.close()
  if (error) fail(error)
  return times
}

/** The ids of the processes that this one has started, and that those have. */
function descendantsOf(pid) {
  try {
    const children = readdirSync(`/proc/${pid}/task`).flatMap(
      (task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
    )
    return children.flatMap((child) => [child, ...descendantsOf(child)])
  } catch {
    // It has just ended.
    return []
  }
}

function peakOf(pid) {
  try {
    return 1024 * readFileSync(`/proc/${pid}/status`, 'utf8').match(/VmHWM:\s+(\d+)/)[1]
  } catch {
    return 0
  }
}

/** How many bytes the process of the page and its worker gains, at most, as one reply crosses. */
async function peakGrowth(engine, folder, query) {
  let before, growth
  await visit(engine, folder, query, {
    before() {
      const pids = descendantsOf(process.pid).filter(peakOf)
      for (const pid of pids) writeFileSync(`/proc/${pid}/clear_refs`, RESET_PEAK)
      before = pids.map((pid) => [pid, peakOf(pid)])
    },
    // The page's is the one that has gained most.
    after: () => (growth = Math.max(...before.map(([pid, bytes]) => peakOf(pid) - bytes))),
  })
  return growth
}

const reportAt =
  (scale) =>
  async ({ engine, library, rounds }) => {
    const folder = await buildPage('test/bench/large', { dist: fileURLToPath(library) })
    console.log(HEADER)
    for (const [shape, title] of Object.entries(SHAPES)) {
      const { block, whole } = await visit(engine, folder, { shape, scale, rounds })
      console.log(format([`${title}: the page's longest block`, 'time'], block).join('\n'))
      console.log(format([`${title}: the whole reply`, 'rate'], whole).join('\n'))
    }
    if (process.platform !== 'linux') return console.log('\nPeak memory is measured on Linux only.')
    console.log('\n| Growth of peak memory | threadbus | postMessage | Ratio |\n|---|---|---|---|')
    for (const [shape, title] of Object.entries(SHAPES)) {
      const ours = await peakGrowth(engine, folder, { shape, scale, peak: 'threadbus' })
      const peer = await peakGrowth(engine, folder, { shape, scale, peak: 'postMessage' })
      const sizes = [ours, peer].map((bytes) => `${Math.round(bytes / 1e6)} MB`)
      console.log(`| ${[title, ...sizes, `${(ours / peer).toFixed(2)}×`].join(' | ')} |`)
    }
  }

export const large = { title: 'Replies of about 20 MB', rounds: 5, report: reportAt(1) }

export const huge = {
  title: 'Replies of about 200 MB',
  rounds: 1,
  // It takes several minutes, and some gigabytes.
  engines: [],
  report: reportAt(10),
}
