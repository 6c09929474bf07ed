// Its name says how it serves. Comlink has a channel of its own to this same worker.
import * as Comlink from 'comlink'
import { expose } from 'threadbus/direct'
import { service } from 'threadbus/services'
import { fromTabs } from 'threadbus/transports'
import { createRegistry } from 'threadbus/worker'
import { digest } from '../page/work.js'

const options = self.name === 'plain' ? {} : { accept: fromTabs() }
if (self.name !== 'plain') Comlink.expose(digest, new BroadcastChannel('comlink'))
if (self.name === 'direct') expose({ digest }, options)
else {
  const registry = createRegistry()
  registry.register(service('work', { digest }))
  registry.serve(options)
}
