// These rows need real tabs, so they drive a Chromium of their own.
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { join } from 'node:path'
import { root } from '../../../.ci/shell.mjs'
import { buildPage } from '../../support/build-page.mjs'
import { serve } from '../../support/serve.mjs'
import { openTabs, until } from '../../tabs/browser.mjs'

/** A new tab's process is still busy for a while after it has connected. */
const SETTLING_MS = 500

async function withTabs(library, kind, use) {
  const options = { dist: fileURLToPath(library), outDir: join(root, '.cache/bench-tabs') }
  const server = await serve(await buildPage('test/bench/tabs', options))
  const window = await openTabs(`${server.url}away.html`)
  try {
    return await use(async () => {
      const tab = await window.open(`${server.url}?${kind}`)
      await tab.run((app) => app.connect())
      await sleep(SETTLING_MS)
      return tab
    })
  } finally {
    await window.browser.close()
    server.close()
  }
}

/** `counts`: the calls in a run of threadbus, and in one of Comlink. */
const calls =
  (kind, inFlight, counts) =>
  ({ library, rounds }) =>
    withTabs(library, kind, async (open) => {
      await open()
      return (await open()).run((app, it) => app.calls(it), { inFlight, counts, rounds })
    })

/** The clock runs from the leader's `pagehide`. Each round's follower leads in the next. */
const takeover = ({ library, rounds }) =>
  withTabs(library, 'bus', async (open) => {
    const times = { threadbus: [], 'a plain start': [] }
    let leader = await open()
    for (let round = 0; round < rounds; round++) {
      const follower = await open()
      await leader.close()
      await until(() => follower.run((app) => app.hasLost()))
      times.threadbus.push(await follower.run((app) => app.takeover()))
      // In a tab of its own, so that each starts the first worker of its process.
      const other = await open()
      times['a plain start'].push(await other.run((app) => app.plainStart()))
      await other.close()
      leader = follower
    }
    return times
  })

const LONE = [1000, 1000]
const BURST = [50_000, 5000]

export const tabs = {
  title: 'One worker for all tabs, in Chromium',
  engines: ['chromium'],
  rounds: 7,
  rows: {
    'tabs-lone': ["A follower's calls on a bus, one at a time", 'rate', calls('bus', 1, LONE)],
    'tabs-burst': [
      "A follower's calls on a bus, 1,000 in flight",
      'rate',
      calls('bus', 1000, BURST),
    ],
    'tabs-direct-lone': [
      "A follower's direct calls, one at a time",
      'rate',
      calls('direct', 1, LONE),
    ],
    'tabs-direct-burst': [
      "A follower's direct calls, 1,000 in flight",
      'rate',
      calls('direct', 1000, BURST),
    ],
    'tabs-takeover': ["From a leader's close to a follower's next reply", 'time', takeover],
  },
}
