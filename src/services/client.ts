import { check, checkCount, checkObject } from '../core/checks.js'
import { ENDPOINT, type Access } from '../core/endpoint.js'
import { readOptions } from '../core/messenger.js'
import { AHEAD } from '../core/stream-reader.js'
import type { CallOptions, Messenger, RequestStreamOptions, SendOptions } from '../core/types.js'
import type { Target } from './ledger.js'
import { targets } from './parcel.js'
import { proxyOf } from './proxy.js'
import { ledgerOf } from './receiver.js'
import type { AnyFunction, Client, HandleTo } from './types.js'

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
  return proxyOf(
    targetWith({ ledger: ledgerOf(endpoint), send, name, options }, options),
  ) as Client<Service>
}

/**
 * The same client, handle or callback, with further send options.
 * @example await withOptions(index, { supersede: 'typing' }).search(text)
 */
export function withOptions<Proxy extends object>(
  proxy: Proxy,
  options: SendOptions & RequestStreamOptions,
): Proxy {
  const target = targets.get(proxy)
  check(target, 'what withOptions() takes', 'a client or a handle', proxy)
  return proxyOf(targetWith(target, options), typeof proxy === 'function') as Proxy
}

/** Lets go of a handle, as `using` does. The calls that have been made with it still finish. */
export function release(handle: HandleTo<unknown> | AnyFunction): void {
  const target = targets.get(handle)
  check(target?.hold, 'what release() takes', 'a handle', handle)
  target.ledger.close(target.hold)
}

function targetWith(target: Target, further: CallOptions): Target {
  checkObject('options', further)
  check(!('terminate' in further), 'options', 'such as { to: host }', further)
  const options = readOptions({ ...target.options, ...further })
  options.ahead ??= AHEAD
  checkCount('ahead', options.ahead)
  if (options.to !== undefined) target.ledger.endpoint.checkHost(options.to)
  return { ...target, options }
}
