// Services as events on a bus or a registry.
import { checkCount, checkName, checkObject } from '../base/checks.js'
import { accessOf, endpointOf, type Station } from '../core/handlers/endpoint.js'
import { newGroup, Role, type Callback } from '../core/handlers/listener.js'
import { runOf } from '../core/handlers/run.js'
import { tag } from '../core/handlers/tagged.js'
import type {
  Connection,
  Handler,
  Messenger,
  RequestStreamOptions,
  SendOptions,
} from '../core/events/types.js'
import type { Copier } from '../wire/index.js'
import { CALL, eventOf, TALLY } from './events.js'
import { Ledger, Tally } from './ledger.js'
import { runLent, runMethod } from './method.js'
import { servedMethodsOf } from './methods-of.js'
import type { Peer } from './peer.js'
import { proxyOf } from './proxy.js'
import { targetWith } from './target-options.js'
import type { Client, Servable } from './types.js'

/** Options of `service`. */
export interface ServiceOptions {
  /**
   * The most calls that may overlap on one thread, over all the object's methods and whichever
   * registry or connection they come through. By default there is no limit.
   */
  concurrency?: number
}

const ledgers = /* @__PURE__ */ new WeakMap<Connection, Ledger>()
const receiving = /* @__PURE__ */ new WeakSet<Station>()

/** The ledger of one connection. */
function ledgerOf(station: Station, connection: Connection): Ledger {
  const known = ledgers.get(connection)
  if (known) return known
  const endpoint = endpointOf(connection)!
  const { coders, revive } = station.copier as Copier
  const { send, report, flush, keep } = endpoint
  const catchUp = (key: string, then: () => void): void => {
    const { address } = endpoint
    // The page runs a call as it arrives.
    if (address) ledger.tell({ address, key, within: Infinity }, [Tally.Ask], then, then)
    else then()
  }
  const peer: Peer = {
    get address() {
      return endpoint.address
    },
    coders,
    revive,
    send,
    checkOptions: ({ to }) => to === undefined || station.checkTo(to),
    report,
    flush,
    keep,
    catchUp,
  }
  const ledger = new Ledger(peer, proxyOf)
  connection.signal.addEventListener('abort', () => ledger.clear())
  endpoint.onGone.add((address) => ledger.onGone(address))
  endpoint.onTornDown = () => ledger.doChores()
  ledgers.set(connection, ledger)
  return ledger
}

/** From its first use of services on, a thread takes the calls of what it has lent. */
function receiveOn(station: Station): void {
  if (receiving.has(station)) return
  station.table.add(Role.Receiver, eventOf(TALLY), (payload, context) =>
    ledgerOf(station, context.connection).onTally(
      payload as number[],
      runOf(context).senderAddress,
    ),
  )
  station.table.add(Role.Receiver, eventOf(CALL), (payload, context) =>
    runLent(ledgerOf(station, context.connection), payload, context),
  )
  receiving.add(station)
}

/**
 * Makes an object's methods callable from other threads. Returns handlers to pass to `register`:
 * one for each own or inherited method, with the tag `'name.method'`.
 * @example registry.register(service('db', db))
 */
export function service<Service extends object, AtCall = true>(
  name: string,
  object: Service & Servable<Service, AtCall>,
  options: ServiceOptions = {},
): Handler[] {
  checkName("a service's name", name)
  const methods = servedMethodsOf(`the service "${name}"`, object)
  checkObject('options', options)
  const { concurrency = Infinity } = options
  checkCount('concurrency', concurrency)
  const group = newGroup()
  return methods.map((method) => {
    const invoke = (args: unknown): unknown =>
      (object as Record<string, (...args: unknown[]) => unknown>)[method]!(...(args as unknown[]))
    return tag(invoke, {
      event: eventOf(`${name}.${method}`),
      options: { concurrency, group, subject: object },
      bind(station): Callback {
        receiveOn(station)
        return (payload, context) =>
          runMethod(ledgerOf(station, context.connection), invoke, payload, context)
      },
    })
  })
}

/**
 * Makes a client of the service with this name, on a bus, a scope or a registry. The client has the
 * service's methods, and sends every call with `options`.
 * @example const db = client<Db>(bus, 'db', { to: bus.spawn(createWorker) })
 */
export function client<Service>(
  messenger: Messenger,
  name: string,
  options: SendOptions & RequestStreamOptions = {},
): Client<Service> {
  const [station, send] = accessOf(messenger)
  checkName("a service's name", name)
  receiveOn(station)
  const ledgerFor = (to?: object): Ledger => ledgerOf(station, station.endpointFor(to).connection)
  const target = { ledger: ledgerFor(), ledgerFor, send, prefix: `${name}.`, options: {} }
  return proxyOf(targetWith(target, options)) as Client<Service>
}
