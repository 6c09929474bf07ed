// npm run soak:tabs -- [--seed 1] [--changes 200] [bus|direct]
import { parseArgs } from 'node:util'
import { fail } from '../../.ci/shell.mjs'
import { checksOf, soak } from './soak.mjs'

/** A connection that was kept would hold several times this. Compiled code accounts for the rest. */
const MOST_BYTES_EACH = 1500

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
  const checks = {
    ...checksOf(accounts),
    "the page's heap is level": accounts.pageHeapGrowth < (MOST_BYTES_EACH * changes) / 2,
    "the worker's heap is level": accounts.workerHeapGrowth < MOST_BYTES_EACH * changes,
  }
  console.log(accounts)
  for (const [name, holds] of Object.entries(checks)) console.log(holds ? 'ok    ' : 'FAILED', name)
  hasFailed ||= !Object.values(checks).every(Boolean)
}
if (hasFailed) fail('The accounts do not balance.')
