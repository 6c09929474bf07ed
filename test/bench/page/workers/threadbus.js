import { createRegistry, transfer } from 'threadbus/worker'
import { b } from '../events.js'
import { many } from '../many-events.js'
import { burn, digest, digestAll, ends, payloads } from '../work.js'

const registry = createRegistry()
let sum = 0
const add = (payload) => void (sum += digest(payload))

function flood(count) {
  for (let n = 0; n < count; n++) registry.emit(b.heard, payloads.small(n))
}

function* items(count) {
  for (let n = 0; n < count; n++) yield payloads.small(n)
}

async function loop({ steps, rounds, checks }, { checkpoint }) {
  let total = 0
  for (let round = 0; round < rounds; round++) {
    total += burn(steps)
    if (checks) await checkpoint()
  }
  return total
}

/** The page reads the first value over several tasks, and the others wait behind it. */
function report(count, { progress }) {
  progress(Array.from({ length: 200_000 }, (_, n) => payloads.small(n)))
  for (let n = 0; n < count; n++) progress(n)
}

function setup({ adders = 1, burners = 1, types = 0 } = {}) {
  for (let n = 0; n < adders; n++) registry.on(b.add, add)
  for (let n = 0; n < burners; n++) registry.on(b.burn, burn)
  for (const event of many.slice(0, types)) registry.on(event, add)
  registry.on(b.total, () => [sum, (sum = 0)][0])
  registry.on(b.ask, digest)
  registry.on(b.addLater, async (payload) => add(payload))
  registry.on(b.flood, flood)
  registry.on(b.items, items)
  registry.on(b.loop, loop)
  registry.on(b.report, report)
  registry.on(b.records, digestAll)
  registry.on(b.bounce, (buffer) => transfer([buffer, ends(buffer)], [buffer]))
}

registry.serve({ setup })
