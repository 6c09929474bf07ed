import { isThenable } from '../core/checks.js'
import type { Endpoint } from '../core/endpoint.js'
import { BusError } from '../core/errors.js'
import { Role } from '../core/listener.js'
import { runOf } from '../core/run.js'
import type { Copier } from '../wire/index.js'
import { CALL, eventOf } from './events.js'
import { Ledger } from './ledger.js'
import { isMethod, runMethod } from './method.js'
import { proxyOf } from './proxy.js'

type Methods = Record<string, (...args: unknown[]) => unknown>

const ledgers = new WeakMap<Endpoint, Ledger>()

/** A thread's ledger. From its first use on, the thread takes the calls of what it has lent. */
export function ledgerOf(endpoint: Endpoint): Ledger {
  const known = ledgers.get(endpoint)
  if (known) return known
  const ledger = new Ledger(endpoint as Endpoint<Copier>, proxyOf)
  const invoke = ([id, name, ...args]: unknown[]): unknown => {
    const value = ledger.find(id as number)
    if (typeof value === 'function') return value(...args)
    if (isMethod(value, name as string)) return (value as Methods)[name as string]!(...args)
    throw new BusError('NO_HANDLER', `This handle has no method "${name as string}".`)
  }
  endpoint.table.add(Role.Receiver, eventOf(CALL), (payload, context) => {
    const result = runMethod(ledger, invoke, payload, context)
    const [id, name] = payload as [number, string]
    return !name && isThenable(result) ? ledger.follow(id, result, runOf(context)) : result
  })
  ledgers.set(endpoint, ledger)
  return ledger
}
