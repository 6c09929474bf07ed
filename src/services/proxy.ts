import { disposeKey } from '../base/dispose.js'
import { CALL, eventOf } from './events.js'
import { invoke } from './invocation.js'
import type { Target } from './ledger.js'
import { targets } from './parcel.js'

/** Promises, frameworks and test runners read these of any object, and take a function for a yes. */
const FLAGS =
  /^(then|asymmetricMatch|\$\$typeof|_is(MockFunction|Vue)|__(ob__|esModule|v_.*)|@@.*)$/
/** Loggers and serializers call these, and those of `Object.prototype`, on any object. */
const PROBES = /^(toJSON|hasAttribute)$/

/** With a tag like the platform's, a proxy in a payload fails to be copied, and is not taken for `{}`. */
const BLANK: object = /* @__PURE__ */ Object.freeze(
  /* @__PURE__ */ Object.create(
    /* @__PURE__ */ Object.create(Object.prototype, {
      [Symbol.toStringTag]: { value: 'Client', configurable: true },
      [Symbol.toPrimitive]: { value: () => '[object Client]' },
    }),
  ),
)

/** The call of a method that may be a probe. It is made only if it is awaited, and else prints as `{}`. */
function lazily(call: () => Promise<unknown>): object {
  let reply: Promise<unknown> | undefined
  const reactions = (['then', 'catch', 'finally'] as const).map((name) => [
    name,
    { value: (...args: []) => ((reply ??= call())[name] as () => unknown)(...args) },
  ])
  return Object.defineProperties({}, Object.fromEntries(reactions))
}

/** Makes a client, a handle or a callback. */
export function proxyOf(target: Target, isFunction?: boolean): object {
  const { ledger, hold } = target
  const dispose = hold && ((): void => ledger.close(hold))
  const proxy = isFunction
    ? Object.assign(functionOf(target), { [disposeKey('dispose')]: dispose })
    : objectOf(target, dispose)
  targets.set(proxy, target)
  return proxy
}

function functionOf(target: Target): object {
  return (...args: unknown[]) => {
    const reply = invoke(target, eventOf(CALL), [target.hold!.id, '', ...args])
    target.ledger.peer.flush?.()
    return reply
  }
}

function objectOf(target: Target, dispose: (() => void) | undefined): object {
  const { prefix, hold } = target
  const methods = new Map<string, unknown>()
  const methodOf = (name: string): unknown => {
    if (FLAGS.test(name)) return undefined
    const event = eventOf(hold ? CALL : prefix + name)
    const call = (...args: unknown[]): Promise<unknown> =>
      invoke(target, event, hold ? [hold.id, name, ...args] : args)
    const isProbe = name in Object.prototype || PROBES.test(name)
    return isProbe ? (...args: unknown[]) => lazily(() => call(...args)) : call
  }
  return new Proxy(BLANK, {
    get(blank, key) {
      if (typeof key === 'symbol')
        return key === disposeKey('dispose') ? dispose : Reflect.get(blank, key)
      if (!methods.has(key)) methods.set(key, methodOf(key))
      return methods.get(key)
    },
    has: (blank, key) => (key === disposeKey('dispose') ? !!dispose : key in blank),
  })
}
