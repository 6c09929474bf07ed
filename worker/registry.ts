import { check, checkFunction, checkObject } from '../src/base/checks.js'
import { Definitions } from '../src/core/events/definitions.js'
import { endpointOf, type Send, type Station } from '../src/core/handlers/endpoint.js'
import { ListenerTable } from '../src/core/handlers/listener-table.js'
import { checkSend, createMessenger } from '../src/core/handlers/messenger.js'
import type { EventType } from '../src/core/events/events.js'
import type { Messenger } from '../src/core/events/types.js'
import { checkPort } from '../src/transports/platform.js'
import { Copier } from '../src/wire/index.js'
import { Sessions } from './sessions.js'
import type { Registry, RegistryOptions, RequestSyncOptions, ServeOptions } from './types.js'

/**
 * Makes a registry, which holds a worker's handlers. Call its `serve()` to connect it to the bus.
 * @example
 * const registry = createRegistry()
 * registry.on(text.analyze, (body) => body.length)
 * registry.serve()
 */
export function createRegistry(registryOptions: RegistryOptions = {}): Registry {
  checkObject('options', registryOptions)
  const definitions = new Definitions()
  const copier = new Copier(registryOptions)
  const table = new ListenerTable(definitions, (listener) => sessions.announce(listener))
  const sessions: Sessions = new Sessions({ table, copier })
  const station: Station<Copier> = {
    table,
    copier,
    checkTo: (to) =>
      check(endpointOf(to), 'to', 'left out in a worker, or be a context.connection', to),
    endpointFor: (to) => (to ? endpointOf(to)! : sessions.oldest.endpoint),
  }
  const send: Send = (mode, event, payload, options, caller) => {
    definitions.check(event)
    const way = options?.to ? station.endpointFor(options.to) : sessions
    way.send(mode, event, payload, options, caller)
  }

  // The same object, since a Wasm module finds `requestSync` on the messenger that registers it.
  return Object.assign(createMessenger(table, send, station), {
    flush: () => sessions.flush(),
    requestSync(event: EventType, payload?: unknown, options?: RequestSyncOptions): unknown {
      const timeout = checkSend(event, payload, options)?.timeout
      definitions.check(event)
      return sessions.oldest.requestSync(event, payload, timeout)
    },
    serve(options = {}) {
      checkObject('options', options)
      const { port, accept, setup, teardown } = options as ServeOptions
      if (port !== undefined) checkPort('port', port)
      if (accept !== undefined) checkFunction('accept', accept)
      check(!(accept && port), 'port', 'left out beside accept', port)
      if (setup !== undefined) checkFunction('setup', setup)
      if (teardown !== undefined) checkFunction('teardown', teardown)
      if (!sessions.isServing) return sessions.serve({ ...(options as ServeOptions) })

      const error = new TypeError(
        'threadbus: this registry already serves a bus. Create a registry for each connection, or serve once with { accept }.',
      )
      // The second bus hears of it too, and so does not wait out its `startTimeout`.
      if (port) {
        const setupFails = (): Promise<never> => Promise.reject(error)
        createRegistry().serve({ port, setup: setupFails })
      }
      throw error
    },
  } satisfies Omit<Registry, keyof Messenger>)
}
