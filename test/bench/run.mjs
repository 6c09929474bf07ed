// npm run bench -- [--engine firefox|webkit] [--rounds 11] [row …, memory, peak, types, size]
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { fail } from '../../.ci/shell.mjs'
import { buildPage } from '../support/build-page.mjs'
import { checkCatalogue } from '../support/catalogue.mjs'
import { launchChromium, openBrowser } from '../support/open-browser.mjs'
import { serve } from '../support/serve.mjs'
import { measureSizes } from '../support/sizes.mjs'
import { reportMemory } from './memory.mjs'
import { reportPeakMemory } from './peak-memory.mjs'
import { format, HEADER, ROWS } from './rows.mjs'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    engine: { type: 'string', default: 'chromium' },
    rounds: { type: 'string', default: '11' },
  },
})
const { engine, rounds } = values
const all = [...Object.keys(ROWS), 'memory', 'peak', 'types', 'size']
const wanted = positionals.length
  ? positionals
  : engine === 'chromium'
    ? all
    : all.slice(0, all.indexOf('growth-numbers'))
if (!['chromium', 'firefox', 'webkit'].includes(engine)) fail(`There is no engine "${engine}".`)
if (!(Number(rounds) >= 1)) fail(`--rounds must be 1 or more, not "${rounds}".`)
for (const id of wanted)
  if (!all.includes(id)) fail(`There is no row "${id}". Try: ${all.join(' ')}`)

async function open(url) {
  if (engine !== 'chromium') return openBrowser(engine, url)
  const browser = await launchChromium()
  await (await browser.newPage()).goto(url, { waitUntil: 'commit' })
  return () => browser.close()
}

let finish
const finished = new Promise((resolve) => (finish = resolve))
const server = await serve(await buildPage('test/bench/page'), {
  onPost({ id, times, isLast, error }) {
    if (times) console.log(format(id, times).join('\n'))
    if (error || isLast) finish(error)
  },
})

const rows = wanted.filter((id) => id in ROWS)
if (rows.length) {
  console.log(`${engine}, ${cpus().length} × ${cpus()[0].model}, ${rounds} rounds\n\n${HEADER}`)
  const close = await open(`${server.url}?rounds=${rounds}&rows=${rows}`)
  setTimeout(finish, 30 * 60_000, 'The benchmark did not finish in 30 minutes.').unref()
  const error = await finished
  await close()
  if (error) fail(error)
  console.log()
}
if (wanted.includes('memory')) await reportMemory(server.url)
if (wanted.includes('peak')) await reportPeakMemory(server.url)
server.close()

if (wanted.includes('types')) {
  for (const compiler of ['typescript', 'typescript5']) {
    const [few, many] = [50, 500].map((size) =>
      Math.min(...[1, 2, 3].map(() => checkCatalogue(size, compiler).seconds)),
    )
    console.log(
      `Check time with ${compiler}: 50 events ${few} s, 500 events ${many} s (${(many / few).toFixed(1)}×)`,
    )
  }
}
if (wanted.includes('size')) {
  const { bus, registry } = await measureSizes()
  console.log(
    `Minified and gzipped, with Comlink: createBus ${bus} bytes, createRegistry ${registry} bytes`,
  )
}
