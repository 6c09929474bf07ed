import { disposeKey } from '../core/dispose.js'
import { CALL, eventOf } from './events.js'
import { invoke, invokeFunction } from './invocation.js'
import type { Target } from './ledger.js'
import { targets } from './parcel.js'

const DISPOSE = /* @__PURE__ */ disposeKey('dispose')

/** With a tag like the platform's, a proxy in a payload fails to be copied, and is not taken for `{}`. */
const BLANK: object = /* @__PURE__ */ Object.freeze(
  /* @__PURE__ */ Object.create(
    /* @__PURE__ */ Object.create(Object.prototype, {
      [Symbol.toStringTag]: { value: 'Client', configurable: true },
      [Symbol.toPrimitive]: { value: () => '[object Client]' },
    }),
  ),
)

/** Makes a client, a handle or a callback. */
export function proxyOf(target: Target, isFunction?: boolean): object {
  const { ledger, name, hold } = target
  const dispose = hold && ((): void => ledger.close(hold))
  const methods = new Map<string, unknown>()
  const methodOf = (method: string): unknown => {
    const event = eventOf(hold ? CALL : `${name}.${method}`)
    return (...args: unknown[]) => invoke(target, event, hold ? [hold.id, method, ...args] : args)
  }
  const proxy = isFunction
    ? Object.assign(
        (...args: unknown[]) => invokeFunction(target, eventOf(CALL), [hold!.id, '', ...args]),
        { [DISPOSE]: dispose },
      )
    : new Proxy(BLANK, {
        get(blank, key) {
          if (typeof key === 'symbol') return key === DISPOSE ? dispose : Reflect.get(blank, key)
          if (key !== 'then' && !methods.has(key)) methods.set(key, methodOf(key))
          return methods.get(key)
        },
      })
  targets.set(proxy, target)
  return proxy
}
