import { check } from '../base/checks.js'
import { targets } from '../services/parcel.js'
import type { Client } from '../services/types.js'
import { checkPort } from '../transports/platform.js'
import type { Connector, PortLike, WorkerLike } from '../transports/ports.js'
import { Caller } from './caller.js'
import type { DirectConnection, WrapOptions } from './types.js'

/** By their ledgers, which all the clients and handles of one connection share. */
const connections = /* @__PURE__ */ new WeakMap<object, DirectConnection>()
const wrapped = /* @__PURE__ */ new WeakSet<object>()

/**
 * Returns a client of the object that the other end has passed to `expose`. Calls wait, in order,
 * until the connection is made. Given a function that makes a worker or a port, the client connects
 * again after a loss.
 * @example const api = wrap<Api>(() => new Worker(new URL('./api.worker.ts', import.meta.url), { type: 'module' }))
 */
export function wrap<Service>(
  source: WorkerLike | PortLike | Connector | (() => WorkerLike),
  options: WrapOptions<Service> = {},
): Client<Service> {
  const isGiven = typeof source !== 'function'
  if (isGiven) {
    // A window would pass for a port, and be closed as one.
    const { postMessage, window } = Object(source) as Partial<Window>
    const expected = 'a worker, a port or a function such as viaWindow()'
    check(postMessage && !window, 'what wrap() takes', expected, source)
    checkPort('a port', source)
    check(!wrapped.has(source), 'a worker or a port', 'wrapped once; share its client', source)
  }
  const caller = new Caller(source, options as WrapOptions<never>)
  const { client, readiness, shutdown } = caller
  if (isGiven) wrapped.add(source)
  connections.set(targets.get(client)!.ledger, {
    get state() {
      return caller.state
    },
    get ready() {
      readiness.isWatched = true
      return readiness.promise
    },
    close: shutdown.close,
    terminate: shutdown.terminate,
  })
  return client as Client<Service>
}

/**
 * Returns the connection of a client that `wrap` has made, or of a handle that came through one.
 * @example await connectionOf(api).close()
 */
export function connectionOf(client: object): DirectConnection {
  const connection = connections.get(targets.get(client)?.ledger as object)
  check(connection, 'what connectionOf() takes', 'a client from wrap()', client)
  return connection
}
