// A million events over real workers, with a hundred kills and a page that stalls. Fails unless the accounts balance.
import { fail } from '../../.ci/shell.mjs'
import { buildPage } from '../support/build-page.mjs'
import { launchChromium } from '../support/open-browser.mjs'
import { serve } from '../support/serve.mjs'

let finish
const finished = new Promise((resolve) => (finish = resolve))
const server = await serve(await buildPage('test/soak/page'), { onPost: (it) => finish(it) })
const browser = await launchChromium()
const page = await browser.newPage()
page.on('pageerror', finish)
setTimeout(finish, 5 * 60_000, new Error('The soak did not finish in five minutes.')).unref()
await page.goto(server.url, { waitUntil: 'commit' })
const accounts = await finished
await browser.close()
server.close()
if (accounts instanceof Error) fail(accounts.message)

const { sent, lost, handlesUsed, seenToRun, kills, asked, settled, stalls, streamed, plannedEnds } =
  accounts
// A handle's call completes on a thread too, and is none of the million.
const completed = accounts.completed - handlesUsed
const checks = {
  'a million sent, a hundred kills': sent === 1_000_000 && kills === 100,
  'the page stalled, streams were read, threads retired': [stalls, streamed, plannedEnds].every(
    (it) => it > 20,
  ),
  'callbacks were called, and handles used and ended':
    accounts.calledBack > 20 && handlesUsed > 20 && accounts.handlesEnded > 0,
  'sent = completed + lost': sent === completed + lost,
  'every completed event was seen to run': completed <= seenToRun,
  'every event not seen to run was reported lost': sent - seenToRun <= lost,
  'none ran twice': accounts.ranTwice === 0,
  'every request settled, with its own reply': asked === settled && accounts.wrongReplies === 0,
  'no other error, and nothing left': accounts.unexpected === 0 && accounts.left === 0,
}
console.table(accounts)
for (const [name, holds] of Object.entries(checks)) console.log(holds ? 'ok    ' : 'FAILED', name)
if (!Object.values(checks).every(Boolean)) fail('The accounts do not balance.')
