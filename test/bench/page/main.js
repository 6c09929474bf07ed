import { memorySteps, prepareCrossing } from './memory.js'
import { endAll } from './peers.js'
import { busyRows } from './rows/busy.js'
import { emitRows } from './rows/emit.js'
import { fromWorkerRows } from './rows/from-worker.js'
import { growthRows } from './rows/growth.js'
import { heavyRows } from './rows/heavy.js'
import { payloadRows } from './rows/payloads.js'
import { requestRows } from './rows/request.js'
import { startRows } from './rows/start.js'
import { wasmRows } from './rows/wasm.js'

const WARM_UPS = 2
const rows = {
  ...emitRows,
  ...requestRows,
  ...heavyRows,
  ...growthRows,
  ...busyRows,
  ...fromWorkerRows,
  ...payloadRows,
  ...startRows,
  ...wasmRows,
}
const query = new URLSearchParams(location.search)
const post = (message) => fetch('/', { method: 'POST', body: JSON.stringify(message) })

/** Gives each candidate's milliseconds per item, round by round. */
async function measure(row, rounds) {
  const candidates = []
  for (const [name, start] of Object.entries(row)) {
    // `?only=threadbus` keeps the peers out of a profile.
    if ((query.get('only') ?? name) === name)
      candidates.push({ name, times: [], ...(await start()) })
  }
  for (let round = -WARM_UPS; round < rounds; round++) {
    // A different one goes first each round, so that none always inherits another's garbage.
    candidates.push(candidates.shift())
    for (const { name, prepare, run, items, checksum, busyMs, times } of candidates) {
      await prepare?.()
      await new Promise((resolve) => setTimeout(resolve, 20))
      const start = performance.now()
      const got = await run()
      const ms = busyMs?.() ?? performance.now() - start
      if (got !== checksum) throw new Error(`${name} gave the checksum ${got}, not ${checksum}`)
      if (round >= 0) times.push(ms / items)
    }
  }
  endAll()
  return Object.fromEntries(candidates.map(({ name, times }) => [name, times]))
}

Object.assign(globalThis, { memorySteps, prepareCrossing })
const [id, ...later] = query.get('rows')?.split(',') ?? []
try {
  if (id) {
    if (crossOriginIsolated) throw new Error('the page must not be cross-origin isolated')
    await post({
      id,
      times: await measure(rows[id](), Number(query.get('rounds'))),
      isLast: !later.length,
    })
    // A fresh page for each row, so that no row is compiled or collected on another's account.
    query.set('rows', later)
    if (later.length) location.search = query
  }
} catch (error) {
  await post({ error: `${id}: ${error.message}\n${error.stack}` })
}
