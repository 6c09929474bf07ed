import { check } from '../base/checks.js'
import type { RequestStreamOptions, SendOptions } from '../core/events/types.js'
import { targets } from './parcel.js'
import { proxyOf } from './proxy.js'
import { targetWith } from './target-options.js'
import type { AnyFunction, HandleTo } from './types.js'

/**
 * Returns a version of a client, handle or callback whose calls have further send options. The
 * original is unchanged.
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

/**
 * Releases a handle, as `using` does. Calls that were already made with it still finish, and later
 * ones reject with `CLOSED`.
 */
export function release(handle: HandleTo<unknown> | AnyFunction): void {
  const target = targets.get(handle)
  check(target?.hold, 'what release() takes', 'a handle', handle)
  target.ledger.close(target.hold)
}
