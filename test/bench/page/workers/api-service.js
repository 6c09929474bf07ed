import { service } from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { api } from '../editor-api.js'

const registry = createRegistry()
registry.register(service('api', api))
registry.serve()
