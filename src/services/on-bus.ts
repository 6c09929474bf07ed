// Services as events on a bus or a registry.
import { check, checkCount, checkObject } from '../core/checks.js'
import { ENDPOINT, type Access, type Endpoint } from '../core/endpoint.js'
import { newGroup, Role, type Callback } from '../core/listener.js'
import { runOf } from '../core/run.js'
import { tag } from '../core/tagged.js'
import type { Handler, Messenger, RequestStreamOptions, SendOptions } from '../core/types.js'
import type { Copier } from '../wire/index.js'
import { targetWith } from './client.js'
import { CALL, eventOf, TALLY } from './events.js'
import { Ledger, Tally } from './ledger.js'
import { runLent, runMethod } from './method.js'
import { checkServable, methodNamesOf } from './methods-of.js'
import { proxyOf } from './proxy.js'
import type { Client, Servable } from './types.js'

/** Options of `service`. */
export interface ServiceOptions {
  /** The most calls, of all its methods together, that may overlap on one thread. Default: no limit. */
  concurrency?: number
}

const ledgers = /* @__PURE__ */ new WeakMap<Endpoint, Ledger>()

/** A thread's ledger. From its first use on, the thread takes the calls of what it has lent. */
function ledgerOf(endpoint: Endpoint): Ledger {
  const known = ledgers.get(endpoint)
  if (known) return known
  const { table, copier, send, report, flush, keep } = endpoint as Endpoint<Copier>
  const ledger: Ledger = new Ledger(
    {
      get address() {
        return endpoint.address
      },
      coders: copier.coders,
      revive: copier.revive,
      send,
      checkOptions: ({ to }) => to === undefined || endpoint.checkHost(to),
      report,
      flush,
      keep,
      catchUp(key, then) {
        const { address } = endpoint
        // The page runs a call as it arrives.
        if (address) ledger.tell({ address, key, within: Infinity }, [Tally.Ask], then, then)
        else then()
      },
    },
    proxyOf,
  )
  const onTally: Callback = (payload, context) =>
    ledger.onTally(payload as number[], runOf(context).senderAddress)
  table.add(Role.Receiver, eventOf(TALLY), onTally, { name: TALLY }, () => ledger.clear())
  table.add(Role.Receiver, eventOf(CALL), (payload, context) => runLent(ledger, payload, context))
  endpoint.onGone = (address) => ledger.onGone(address)
  endpoint.onTornDown = () => ledger.doChores()
  ledgers.set(endpoint, ledger)
  return ledger
}

/**
 * Gives handlers for `register`: one for each method of an object, own or inherited, with the tag
 * `'name.method'`.
 * @example registry.register(service('db', db))
 */
export function service<Service extends object, AtCall = true>(
  name: string,
  object: Service & Servable<Service, AtCall>,
  options: ServiceOptions = {},
): Handler[] {
  check(typeof name === 'string' && name, "a service's name", 'a name', name)
  checkServable(`the service "${name}"`, object)
  checkObject('options', options)
  const { concurrency = Infinity } = options
  checkCount('concurrency', concurrency)
  const group = newGroup()
  return methodNamesOf(object).map((method) => {
    const invoke = (args: unknown): unknown =>
      (object as Record<string, (...args: unknown[]) => unknown>)[method]!(...(args as unknown[]))
    return tag(invoke, {
      event: eventOf(`${name}.${method}`),
      options: { concurrency, group, subject: object },
      bind(endpoint): Callback {
        const ledger = ledgerOf(endpoint)
        return (payload, context) => runMethod(ledger, invoke, payload, context)
      },
    })
  })
}

/**
 * Makes a client of the service with this name, on a bus, a scope or a registry. `options` are the
 * send options of every call.
 * @example const db = client<Db>(bus, 'db', { to: bus.spawn(createWorker) })
 */
export function client<Service>(
  messenger: Messenger,
  name: string,
  options: SendOptions & RequestStreamOptions = {},
): Client<Service> {
  const access = (messenger as { [ENDPOINT]?: Access } | undefined)?.[ENDPOINT]
  check(access, 'the messenger', 'a bus, a scope or a registry', messenger)
  check(typeof name === 'string' && name, "a service's name", 'a name', name)
  const [endpoint, send] = access
  const target = { ledger: ledgerOf(endpoint), send, prefix: `${name}.`, options: {} }
  return proxyOf(targetWith(target, options)) as Client<Service>
}
