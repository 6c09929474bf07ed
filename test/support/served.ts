import { expose } from 'threadbus/direct'
import { client, service } from 'threadbus/services'
import { hostInThread } from 'threadbus/testing'
import { createRegistry } from 'threadbus/worker'
import { newClient, onError } from './direct.ts'
import { newBus } from './harness.ts'

/** Each serves an object of this thread through a port, so values are copied, and gives its client. */
export const servers = [
  [
    'on a bus',
    (object) => {
      const [bus, registry] = [newBus(), createRegistry()]
      registry.register(service('s', object))
      return client(bus, 's', { to: hostInThread(bus, registry) })
    },
  ],
  [
    'on a direct connection',
    (object) => {
      const { port1, port2 } = new MessageChannel()
      expose(object, { port: port2, onError })
      return newClient(port1)
    },
  ],
]
