import { expose, wrap } from 'threadbus/direct'
import { service } from 'threadbus/services'
import { fromBus, viaBus } from 'threadbus/transports'
import { createRegistry } from 'threadbus/worker'
import { adder, feed } from '../pipeline.js'

const registry = createRegistry()
if (self.name === 'adder') expose(adder, { accept: fromBus(registry, 'adder') })
else {
  const next = wrap(viaBus(registry, 'adder'))
  registry.register(service('feeder', { feed: (load) => feed(next, load) }))
}
registry.serve()
