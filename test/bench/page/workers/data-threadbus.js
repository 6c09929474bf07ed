import { createRegistry } from 'threadbus/worker'
import { d } from '../data-events.js'
import { kinds, make } from '../data.js'

const registry = createRegistry()

function setup({ kind, gives }) {
  const { digest, digestOne } = kinds[kind]
  const value = gives && make(kind)
  let sum = 0
  registry.on(d.digest, (payload) => digest(payload))
  registry.on(d.add, (payload) => void (sum += digestOne(payload)))
  registry.on(d.total, () => [sum, (sum = 0)][0])
  registry.on(d.give, (at) => (at < 0 ? value : value[at]))
}

registry.serve({ setup })
