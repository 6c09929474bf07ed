// npm run bench -- [--engine firefox|webkit] [--rounds 11] [--dist ../other/dist] [suite or row …]
import { existsSync } from 'node:fs'
import { cpus } from 'node:os'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { fail, root } from '../../.ci/shell.mjs'
import { buildPage } from '../support/build-page.mjs'
import { ISOLATING } from '../support/isolation.mjs'
import { launchChromium, openBrowser } from '../support/open-browser.mjs'
import { serve } from '../support/serve.mjs'
import { SUITES } from './suites/index.mjs'
import { format, HEADER } from './table.mjs'

const { values, positionals: asked } = parseArgs({
  allowPositionals: true,
  options: {
    engine: { type: 'string', default: 'chromium' },
    rounds: { type: 'string' },
    dist: { type: 'string', default: join(root, 'dist') },
  },
})
const { engine } = values
const dist = resolve(values.dist)
const idsOf = ({ rows = {} }) => Object.keys(rows)
const names = Object.entries(SUITES).map(([name, suite]) => [name, ...idsOf(suite)])
if (!['chromium', 'firefox', 'webkit'].includes(engine)) fail(`There is no engine "${engine}".`)
if (!(Number(values.rounds ?? 1) >= 1)) fail(`--rounds must be 1 or more, not "${values.rounds}".`)
if (!existsSync(join(dist, 'worker.js'))) fail(`There is no build of threadbus in ${dist}.`)
for (const name of asked) {
  if (names.flat().includes(name)) continue
  const list = names.map(([suite, ...ids]) => `  ${suite}${ids.length ? ':' : ''} ${ids.join(' ')}`)
  fail(`There is no suite or row "${name}". Try:\n${list.join('\n')}`)
}

let onPost
const servePage = async (folder, headers) =>
  serve(await buildPage(folder, { dist }), { headers, onPost: (message) => onPost(message) })
const server = await servePage('test/bench/page')

async function open(url) {
  if (engine !== 'chromium') return openBrowser(engine, url)
  const browser = await launchChromium()
  await (await browser.newPage()).goto(url, { waitUntil: 'commit' })
  return () => browser.close()
}

async function runOnPage({ rows, files, isolatedPage }, ids, rounds) {
  const own = isolatedPage && (await servePage(isolatedPage, ISOLATING))
  const finished = new Promise((finish) => {
    setTimeout(finish, 30 * 60_000, 'The suite did not finish in 30 minutes.').unref()
    onPost = ({ id, times, isLast, error }) => {
      if (times) console.log(format(rows[id], times).join('\n'))
      if (error || isLast) finish(error)
    }
  })
  const close = await open(`${(own ?? server).url}?rounds=${rounds}&files=${files}&rows=${ids}`)
  const error = await finished
  await close()
  own?.close()
  if (error) fail(error)
}

async function runRows(suite, ids, setting) {
  const inNode = ids.filter((id) => suite.rows[id][2])
  const onPage = ids.filter((id) => !inNode.includes(id))
  console.log(HEADER)
  if (onPage.length) await runOnPage(suite, onPage, setting.rounds)
  for (const row of inNode.map((id) => suite.rows[id]))
    console.log(format(row, await row[2](setting)).join('\n'))
}

console.log(`${engine}, Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`)
for (const [name, suite] of Object.entries(SUITES)) {
  const isWhole = asked.length ? asked.includes(name) : (suite.engines?.includes(engine) ?? true)
  const ids = idsOf(suite).filter((id) => isWhole || asked.includes(id))
  if (!isWhole && !ids.length) continue
  const rounds = Number(values.rounds ?? suite.rounds)
  const setting = { engine, url: server.url, library: pathToFileURL(dist).href, rounds }
  console.log(`\n${suite.title}${suite.rounds ? `: ${rounds} rounds` : ''}\n`)
  if (ids.length) await runRows(suite, ids, setting)
  if (isWhole) await suite.report?.(setting)
}
server.close()
