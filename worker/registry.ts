import { check, checkFunction, checkObject } from '../src/core/checks.js'
import { Definitions } from '../src/core/definitions.js'
import type { Endpoint, Send } from '../src/core/endpoint.js'
import { ListenerTable } from '../src/core/listener-table.js'
import { createMessenger } from '../src/core/messenger.js'
import { Copier } from '../src/wire/index.js'
import { ToBus } from '../src/wire/records.js'
import { Session } from './session.js'
import type { Registry, RegistryOptions, ServeOptions } from './types.js'

/**
 * Makes the registry of a worker's handlers.
 * @example
 * const registry = createRegistry()
 * registry.on(text.analyze, (body) => body.length)
 * registry.serve()
 */
export function createRegistry(registryOptions: RegistryOptions = {}): Registry {
  checkObject('options', registryOptions)
  const definitions = new Definitions()
  const copier = new Copier(registryOptions)
  const table = new ListenerTable(definitions, (listener) => session.announce(listener))
  const send: Send = (mode, event, payload, options, caller) => {
    definitions.check(event)
    session.send(mode, event, payload, options, caller)
  }
  const flush = (): void => session.link.flush()
  const endpoint: Endpoint<Copier> = {
    table,
    copier,
    send,
    address: -1,
    checkHost: (to) => check(false, 'to', 'left out in a worker, which has no hosts', to),
    report: (error, tag) => session.report(error, tag),
    flush,
    forfeit: () => session.forfeit(),
    keep: (isKept) => session.link.tell(ToBus.Keep, +isKept),
  }
  // Made ahead of `serve`, so that what is registered and sent before then waits in its first frame.
  let session: Session = new Session(endpoint)

  return {
    ...createMessenger(table, send, endpoint),
    flush,
    serve(options = {}) {
      checkObject('options', options)
      const { port, setup, teardown } = options as ServeOptions
      check(port === undefined || port?.postMessage, 'port', 'a MessagePort', port)
      if (setup !== undefined) checkFunction('setup', setup)
      if (teardown !== undefined) checkFunction('teardown', teardown)
      if (session.isEnded) session = new Session(endpoint)
      if (!session.isServing) return session.serve(options as ServeOptions)

      const error = new TypeError(
        'threadbus: this registry already serves a bus. Create a registry for each connection.',
      )
      // The second bus hears of it too, and so does not wait out its `startTimeout`.
      if (port) {
        const setupFails = (): Promise<never> => Promise.reject(error)
        createRegistry().serve({ port, setup: setupFails })
      }
      throw error
    },
  }
}
