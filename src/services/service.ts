import { check, checkCount, checkObject, isThenable } from '../core/checks.js'
import { newGroup, type Callback } from '../core/listener.js'
import { tag } from '../core/tagged.js'
import type { Handler } from '../core/types.js'
import { eventOf } from './events.js'
import { isMethod, linksOf, runMethod } from './method.js'
import { ledgerOf } from './receiver.js'
import type { Servable } from './types.js'

/** Options of `service`. */
export interface ServiceOptions {
  /** The most calls, of all its methods together, that may overlap on one thread. Default: no limit. */
  concurrency?: number
}

/**
 * Gives handlers for `register`: one for each method of an object, own or inherited, with the tag
 * `'name.method'`.
 * @example registry.register(service('db', db))
 */
export function service<Service extends object>(
  name: string,
  object: Service & Servable<Service>,
  options: ServiceOptions = {},
): Handler[] {
  check(typeof name === 'string' && name, "a service's name", 'a name', name)
  checkObject(`the service "${name}"`, object)
  check(!isThenable(object), `the service "${name}"`, 'awaited first', object)
  checkObject('options', options)
  const { concurrency = Infinity } = options
  checkCount('concurrency', concurrency)
  const names = new Set(linksOf(object).flatMap((link) => Object.getOwnPropertyNames(link)))
  const methods = [...names].filter((it) => isMethod(object, it))
  check(methods.length, `the service "${name}"`, 'an object with methods', object)
  const group = newGroup()
  return methods.map((method) => {
    const event = eventOf(`${name}.${method}`)
    const invoke = (args: unknown): unknown =>
      (object as Record<string, (...args: unknown[]) => unknown>)[method]!(...(args as unknown[]))
    return tag(invoke, {
      event,
      options: { concurrency, group },
      bind(endpoint): Callback {
        const ledger = ledgerOf(endpoint)
        return (payload, context) => runMethod(ledger, invoke, payload, context)
      },
    })
  })
}
