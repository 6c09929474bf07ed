// npm run soak:tabs -- [--seed 1] [--changes 200] [bus|direct]
import { parseArgs } from 'node:util'
import { fail } from '../../.ci/shell.mjs'
import { checksOf, soak, workerBytesPerVisit } from './soak.mjs'

/** The page's heap varies by about 100 kB from one reading to the next. */
const MOST_PAGE_GROWTH = 200_000
const MOST_BYTES_PER_VISIT = 100

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seed: { type: 'string', default: '1' }, changes: { type: 'string', default: '200' } },
})
const [seed, changes] = [Number(values.seed), Number(values.changes)]
const kinds = positionals.length ? positionals : ['bus', 'direct']
if (!Number.isInteger(seed) || !(changes >= 2) || kinds.some((it) => !/^(bus|direct)$/.test(it)))
  fail('Usage: npm run soak:tabs -- [--seed 1] [--changes 200] [bus|direct]')

let hasFailed = false
for (const kind of kinds) {
  console.log(`\n${kind}, seed ${seed}`)
  const accounts = await soak({ kind, seed, changes })
  accounts.workerBytesPerVisit = await workerBytesPerVisit(kind)
  const checks = {
    ...checksOf(accounts),
    "the page's heap is level": accounts.pageHeapGrowth < MOST_PAGE_GROWTH,
    "the worker's heap is level": accounts.workerBytesPerVisit < MOST_BYTES_PER_VISIT,
  }
  console.log(accounts)
  for (const [name, holds] of Object.entries(checks)) console.log(holds ? 'ok    ' : 'FAILED', name)
  hasFailed ||= !Object.values(checks).every(Boolean)
}
if (hasFailed) fail('The accounts do not balance.')
