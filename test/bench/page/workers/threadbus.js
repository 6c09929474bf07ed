import { createRegistry, transfer } from 'threadbus/worker'
import { b, many } from '../events.js'
import { burn, digest, digestAll, ends } from '../work.js'

const registry = createRegistry()
let sum = 0
const add = (payload) => void (sum += digest(payload))

function setup({ adders = 1, burners = 1, types = 0 } = {}) {
  for (let n = 0; n < adders; n++) registry.on(b.add, add)
  for (let n = 0; n < burners; n++) registry.on(b.burn, burn)
  for (const event of many.slice(0, types)) registry.on(event, add)
  registry.on(b.total, () => [sum, (sum = 0)][0])
  registry.on(b.ask, digest)
  registry.on(b.records, digestAll)
  registry.on(b.bounce, (buffer) => transfer([buffer, ends(buffer)], [buffer]))
}

registry.serve({ setup })
