import { check, checkCount, checkFunction, describe } from '../base/checks.js'
import { BusError } from '../base/errors.js'
import { limitOf } from '../core/handlers/limit.js'
import type { StreamCaller } from '../core/events/results.js'
import { all, type Cancel } from '../base/timing.js'
import { runMethod } from '../services/method.js'
import { servedMethodsOf } from '../services/methods-of.js'
import type { Servable } from '../services/types.js'
import { helloOf, isHello, objectionTo, Side } from '../transports/greeting.js'
import { checkPort, claimMessages, type Channel } from '../transports/platform.js'
import { findParent, watchServed, whenLoaded } from '../transports/realm.js'
import type { Answerer } from './incoming.js'
import { Outgoing } from './outgoing.js'
import { ledgersFor } from './peer.js'
import { Kind } from './records.js'
import { Session } from './session.js'
import type { ExposeOptions } from './types.js'

const served = /* @__PURE__ */ new WeakSet<object>()

/**
 * Serves an object's own and inherited methods to the `wrap` at the other end. Returns a function
 * that stops serving.
 * @example expose({ add: (a: number, b: number) => a + b })
 */
export function expose<Service extends object, AtCall = true>(
  object: Service & Servable<Service, AtCall>,
  options: ExposeOptions = {},
): () => void {
  const names = servedMethodsOf('what expose() serves', object)
  const ledgerOn = ledgersFor(options, 'worker')
  const { port: given, accept, concurrency = Infinity } = options
  checkCount('concurrency', concurrency)
  const limit = limitOf(object, concurrency)
  const parent = !given && !accept && findParent()
  const enders = new Set<(cause: unknown) => void>()

  function serve(port: Channel, onOver?: () => void): void {
    checkPort('port', port)
    check(!served.has(port), 'a port or a worker', 'exposed once at a time', port)
    let failure: BusError | undefined
    const calls = new Outgoing()
    const ledger = ledgerOn(calls, (_mode, { tag }, payload, sendOptions, caller) => {
      if (failure) throw failure
      calls.add(tag, payload, sendOptions!, caller as StreamCaller, false)
    })
    const answererOf = (name: string): [string, Answerer] => {
      const invoke = (args: unknown[]): unknown =>
        (object as Record<string, (...args: unknown[]) => unknown>)[name]!(...args)
      return [
        name,
        { run: (args, context) => runMethod(ledger, invoke, args, context), limit, quickRuns: 0 },
      ]
    }
    const end = (cause: unknown, isFault?: boolean): void => {
      if (!enders.delete(end)) return
      const message = `The connection to the caller has ended (${describe(cause)}).`
      failure = new BusError('WORKER_LOST', message, { cause })
      served.delete(port)
      stopWatching()
      session.end(failure, cause)
      calls.disconnect(failure, true)
      ledger.onGone(0)
      if (isFault) ledger.peer.report(failure)
      if (port !== parent && port !== (globalThis as object)) port.close?.()
      onOver?.()
    }
    const sayHello = (): unknown => failure || port.postMessage(helloOf(Side.Expose), [])
    const stopWatching = all(
      claimMessages(port, isHello, (hello) => {
        const objection = objectionTo(hello, Side.Expose, Side.Wrap)
        if (objection) end(objection, true)
        else sayHello()
      }),
      watchServed(port, {
        onLeaving: (cause) => end(cause),
        onAbandoned: () => {
          session.hurry()
          end(new Error('its port was closed'))
        },
        onClosing: () => session.outbox.tell(Kind.Retire, 0),
      }),
    )
    const session: Session = new Session(port, {
      ledger,
      calls,
      farAddress: 0,
      isShared: !!accept,
      methods: new Map(names.map(answererOf)),
      onNews: (kind, address) => kind === Kind.Open && (ledger.peer.address = address),
      onGone: end,
    })
    served.add(port)
    enders.add(end)
    if (port === parent) whenLoaded(sayHello)
    else sayHello()
  }

  let stopAccepting: Cancel | undefined
  if (accept !== undefined) {
    checkFunction('accept', accept)
    check(!given, 'port', 'left out beside accept', given)
    stopAccepting = accept((port) => new Promise((resolve) => serve(port as Channel, resolve)))
  } else if (given ?? parent) serve((given ?? parent) as Channel)
  else
    throw new TypeError(
      'threadbus: outside a dedicated worker, expose() needs { port } or { accept }',
    )
  return () => {
    stopAccepting?.()
    for (const end of enders) end(new Error('it has stopped serving'))
  }
}
