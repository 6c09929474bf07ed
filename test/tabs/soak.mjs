// Tabs write to one file on OPFS, while leaders and followers come and go in every way.
import { setTimeout as sleep } from 'node:timers/promises'
import { join } from 'node:path'
import { root } from '../../.ci/shell.mjs'
import { heapOf, workerHeapReader } from '../bench/memory.mjs'
import { buildPage } from '../support/build-page.mjs'
import { launchChromium } from '../support/open-browser.mjs'
import { seeded } from '../support/random.js'
import { serve } from '../support/serve.mjs'
import { openTabs, until } from './browser.mjs'

const TABS = 4
const VISITS = 400
const WAYS = ['close', 'reload', 'crash', 'navigate', 'freeze', 'closeHost']
/** The first tab keeps its heap from start to end, so it goes only in these ways. */
const GENTLE_WAYS = ['freeze', 'closeHost']

const addressOf = (url, options) => `${url}?options=${encodeURIComponent(JSON.stringify(options))}`

const inTime = (promise, what) =>
  Promise.race([
    promise,
    sleep(30_000, undefined, { ref: false }).then(() => Promise.reject(new Error(`${what} hung`))),
  ])

async function withServer(use) {
  const outDir = join(root, '.cache/tabs-soak')
  const server = await serve(await buildPage('test/tabs/page', { outDir }))
  return use(server.url).finally(server.close)
}

/** Gives the accounts of a run with so many changes of leader. `kind` is `bus` or `direct`. */
export const soak = (options) =>
  withServer(async (url) => {
    const window = await openTabs(`${url}away.html`)
    return run(window, url, options).finally(() => window.browser.close())
  })

/** No worker outlives its leader, so its heap is read apart, while a follower comes and goes. */
export const workerBytesPerVisit = (kind) => withServer((url) => visitOften(url, kind))

async function run(window, url, { kind, seed, changes }) {
  const random = seeded(Math.imul(seed, 0x9e3779b1))
  const pick = (list) => list[Math.floor(random() * list.length)]
  const writes = []
  const tabs = []
  const ways = Object.fromEntries(WAYS.map((way) => [way, 0]))
  const heaps = []
  let leaderChanges = 0
  let followersGone = 0

  async function open(tab) {
    const options = { name: 'soak', kind, tab, hasFile: true, writes: seed + tab }
    tabs[tab] = await window.open(addressOf(url, options), (write) => writes.push(write))
  }

  /** Waits until all calls made so far have settled, and these tabs agree on the worker. */
  async function settle(present = tabs) {
    let answers
    await inTime(Promise.all(present.map((tab) => tab.run((app) => app.settled()))), 'A write')
    await until(async () => {
      const asking = present.map((tab) => tab.run((app) => app.fate(app.store.who())))
      answers = await inTime(Promise.all(asking), 'A call')
      return answers.every(({ id }) => id && id === answers[0].id)
    }, 'all tabs to reach one worker')
    return answers[0]
  }

  async function disturb(index, way) {
    const tab = tabs[index]
    // Half the time the tab is back before the others have recovered.
    const isPatient = random() < 0.5
    const meanwhile = () => isPatient && settle(tabs.filter((it) => it !== tab))
    if (way === 'reload') return tab.reload()
    const [leave, comeBack] = {
      close: [tab.close, () => open(index)],
      crash: [tab.crash, () => open(index)],
      navigate: [tab.followLink, tab.goBack],
      freeze: [tab.freeze, tab.resume],
      closeHost: [() => tab.run((app) => app.pause()), () => tab.run((app) => app.resume())],
    }[way]
    await leave()
    await meanwhile()
    await comeBack()
  }

  for (let tab = 0; tab < TABS; tab++) await open(tab)
  let worker = await settle()
  while (leaderChanges < changes) {
    // The same numbers are drawn whoever leads, so a seed fixes the order of ways and of roles.
    const [isLeader, step, way] = [
      random() < 0.7,
      1 + Math.floor(random() * (TABS - 1)),
      pick(WAYS),
    ]
    const index = isLeader ? worker.tab : (worker.tab + step) % TABS
    const used = index ? way : GENTLE_WAYS[WAYS.indexOf(way) % 2]
    await sleep(random() * 50)
    await inTime(disturb(index, used), used)
    // A freeze that is over at once may end the connection after the tab has answered.
    const old = worker
    await until(async () => (worker = await settle()).id !== old.id || !isLeader, 'a new leader')
    ways[used]++
    if (!isLeader) followersGone++
    if (worker.id === old.id) continue
    if (++leaderChanges === changes >> 1 || leaderChanges === changes)
      heaps.push(await inTime(heapOf(tabs[0].send), 'Reading the heap'))
  }

  await inTime(Promise.all(tabs.map((tab) => tab.run((app) => app.pause()))), 'The last writes')
  await tabs[0].run((app) => app.connect())
  const lines = await inTime(
    tabs[0].run((app) => app.store.all()),
    'Reading the file',
  )
  const stored = new Set(lines)
  const countStored = ({ texts }) => texts.filter((text) => stored.has(text)).length
  const acknowledged = writes.filter(({ error }) => !error)
  const failed = writes.filter(({ error }) => error)
  const unexpected = failed.filter(({ error }) => error.code !== 'WORKER_LOST')
  // A start that finds the last worker's file still open is tried again.
  const problems = (await window.takeProblems()).filter((it) => !/Access Handle/.test(it))
  return {
    leaderChanges,
    followersGone,
    ...ways,
    acknowledged: acknowledged.length,
    workerLost: failed.length - unexpected.length,
    workerLostYetStored: failed.filter(countStored).length,
    acknowledgedYetMissing: acknowledged.filter((it) => countStored(it) < it.texts.length).length,
    storedTwice: lines.length - stored.size,
    halfTransactions: lines.filter((it) => /-\d+a$/.test(it) && !stored.has(it.replace(/a$/, 'b')))
      .length,
    problems: [...problems, ...unexpected.map(({ error }) => error.message)],
    pageHeapGrowth: heaps[1] - heaps[0],
  }
}

async function visitOften(url, kind) {
  const browser = await launchChromium()
  try {
    const context = await browser.newContext()
    const [leader, follower] = [await context.newPage(), await context.newPage()]
    for (const page of [leader, follower]) {
      await page.goto(addressOf(url, { name: 'heap', kind }))
      await page.evaluate(() => globalThis.app.host.ready)
    }
    const reader = await workerHeapReader(browser)
    const visit = async (count) => {
      const { app } = globalThis
      for (let n = 0; n < count; n++) {
        await app.host.close()
        app.connect()
        await app.store.transaction(() => {})
      }
    }
    const heaps = []
    // The first three rounds compile the code.
    while (heaps.length < 4) {
      await follower.evaluate(visit, VISITS)
      heaps.push(await inTime(heapOf(reader), 'Reading the heap'))
    }
    return Math.round((heaps[3] - heaps[2]) / VISITS)
  } finally {
    await browser.close()
  }
}

/** By its name, whether each promise of `viaTabs` has held. A call that hangs has thrown by now. */
export function checksOf(accounts) {
  return {
    'writes were acknowledged': accounts.acknowledged > accounts.leaderChanges,
    'no acknowledged write was lost': accounts.acknowledgedYetMissing === 0,
    'no write ran twice': accounts.storedTwice === 0,
    'no transaction was stored in part': accounts.halfTransactions === 0,
    'no two workers overlapped, and there was no other error': accounts.problems.length === 0,
  }
}
