import { remote, service } from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { calculatorWith } from '../calculator.js'
import { plain } from '../service-events.js'

const calculator = calculatorWith(remote)
const registry = createRegistry()
registry.register(service('calculator', calculator))
registry.on(plain.add, ({ a, b }) => calculator.add(a, b))
registry.on(plain.rows, calculator.rows)
registry.serve()
