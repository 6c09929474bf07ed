import { check, checkFunction, checkObject } from '../core/checks.js'
import { closedError } from '../core/errors.js'
import { checkEvent, type EventType } from '../core/events.js'
import { createMessenger, disposable } from '../core/messenger.js'
import type { Source } from '../threads/connection.js'
import { settingsOf } from '../hosts/settings.js'
import type { Host, SpawnOptions } from '../hosts/types.js'
import { WorkerHost } from '../hosts/worker-host.js'
import { Hub } from './hub.js'
import { createScope } from './scope.js'
import type { Bus, BusOptions, Metrics, Middleware } from './types.js'

/**
 * Makes a bus, which routes events between this thread's handlers and those of its hosts.
 * @example const bus = createBus({ onError: (error, { tag }) => log(tag, error) })
 */
export function createBus(options: BusOptions = {}): Bus {
  checkObject('options', options)
  if (options.onError !== undefined) checkFunction('onError', options.onError)
  const hub = new Hub(options)
  let hostsAdded = 0

  const addHost = (source: Source, given: SpawnOptions = {}, forced?: SpawnOptions): Host => {
    checkObject('options', given)
    if (hub.shutdown.hasBegun) throw closedError()
    const defaultName = `worker${hostsAdded ? hostsAdded + 1 : ''}`
    const settings = settingsOf({ ...given, ...forced }, defaultName)
    const events = [...(settings.events?.values() ?? [])]
    for (const event of events) hub.definitions.check(event)
    for (const event of events) hub.definitions.claim(event)
    const host = new WorkerHost(hub, settings, ++hostsAdded, source, given.init)
    hub.hosts = [...hub.hosts, host]
    if (!settings.lazy) host.start()
    return host.handle
  }

  return {
    ...createMessenger(hub.table, hub.sender([])),
    handlerCount(event) {
      checkEvent(event)
      return hub.routes.get(event.tag)?.handlerCount ?? 0
    },
    spawn(factory, hostOptions) {
      const expected = 'a function such as () => new Worker(…)'
      check(typeof factory === 'function', 'the factory', expected, factory)
      return addHost(factory, hostOptions)
    },
    attach(port, hostOptions) {
      check(typeof port?.close === 'function' && port.postMessage, 'port', 'a MessagePort', port)
      return addHost(port, hostOptions, { size: 1, restart: false })
    },
    use(middleware) {
      checkFunction('middleware', middleware)
      const entry = { middleware: middleware as Middleware }
      hub.middleware = [...hub.middleware, entry]
      return disposable(() => (hub.middleware = hub.middleware.filter((it) => it !== entry)))
    },
    scope: () => createScope(hub, []),
    defer: (event: EventType, payload?: unknown) => hub.deferred.defer(event, payload),
    collect: () => hub.deferred.collect(),
    metrics: () => metricsOf(hub),
    capacity: () => hub.capacity.wait(),
    drain: () => hub.drain(),
    close(closeOptions) {
      hub.excuseRunning()
      return hub.shutdown.close(closeOptions)
    },
    terminate: hub.shutdown.terminate,
  }
}

let shared: Bus | undefined

/** This thread's shared bus, made on first use. */
export function defaultBus(): Bus {
  return (shared ??= createBus())
}

function metricsOf({ routes, hosts }: Hub): Metrics {
  return {
    events: Object.fromEntries([...routes].map(([tag, route]) => [tag, route.metrics()])),
    threads: hosts.flatMap((host) =>
      host.slots.map((slot) => ({
        name: slot.name,
        host: host.name,
        state: host.stateOf([slot]),
        inFlight: slot.thread?.ledger.inFlight ?? 0,
        completed: slot.completed,
        restarts: slot.restarts,
      })),
    ),
    queued: hosts.reduce((sum, { scheduler }) => sum + scheduler.queue.events, 0),
  }
}
