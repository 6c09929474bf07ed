import { checkDuration, checkFunction, describe } from '../base/checks.js'
import type { Send } from '../core/handlers/endpoint.js'
import { BusError, closedError } from '../base/errors.js'
import { Readiness } from '../core/calls/host-handle.js'
import type { HostState } from '../core/events/host.js'
import { Mode, type StreamCaller } from '../core/events/results.js'
import { Shutdown } from '../core/calls/shutdown.js'
import { AHEAD } from '../core/streams/stream-reader.js'
import { after, soon, type Cancel } from '../base/timing.js'
import type { Ledger, Target } from '../services/ledger.js'
import { proxyOf } from '../services/proxy.js'
import { dial, type Connection, type Source, type Wire } from '../transports/dial.js'
import { isOtherVersion, Side, START_TIMEOUT_MS } from '../transports/greeting.js'
import { Departure, PageLeft } from '../transports/page-life.js'
import type { Channel } from '../transports/platform.js'
import { Restarts } from '../transports/restarts.js'
import { Drain } from './drain.js'
import { Outgoing } from './outgoing.js'
import { ledgersFor, type DirectPeer } from './peer.js'
import { Kind } from './records.js'
import { Session } from './session.js'
import type { WrapOptions } from './types.js'

/** The calling side of a direct connection. It makes one connection after another, and ends them. */
export class Caller {
  state: HostState = 'idle'
  readonly readiness = new Readiness()
  readonly shutdown = new Shutdown(
    () => this.#drain(false),
    () => this.#end(closedError('The connection')),
  )
  readonly client: object
  readonly #source: Source
  readonly #calls = new Outgoing()
  readonly #ledger: Ledger & { peer: DirectPeer }
  readonly #restarts: Restarts
  readonly #startTimeout: number
  readonly #isLazy: boolean
  readonly #onConnect: ((client: never) => unknown) | undefined
  /** From the start of an attempt until its end. */
  #connection: Connection | undefined
  #session: Session | undefined
  #draining: Drain | undefined
  #cancelRestart: Cancel | undefined
  /** Each connection's far end has its own, so that no handle reaches a replacement. */
  #farAddress = 0
  #failure: BusError | undefined

  constructor(source: Source, options: WrapOptions<never>) {
    const ledger = (this.#ledger = ledgersFor(options, 'main')(this.#calls, this.#send))
    const { startTimeout = START_TIMEOUT_MS, restart, lazy, onConnect } = options
    checkDuration('startTimeout', startTimeout)
    if (onConnect !== undefined) checkFunction('onConnect', onConnect)
    const canRemake = typeof source === 'function'
    this.#restarts = new Restarts(canRemake && restart)
    this.#source = source
    this.#startTimeout = startTimeout
    this.#isLazy = canRemake && !!lazy
    this.#onConnect = onConnect
    const target: Target = { ledger, send: this.#send, prefix: '', options: { ahead: AHEAD } }
    this.client = proxyOf(target)
    if (!this.#isLazy) this.#connect()
  }

  readonly #send: Send = (mode, { tag }, payload, options, caller) => {
    const { address } = options!
    const session = this.#session
    const draining = this.#draining
    if (this.#failure) throw this.#failure
    if (address !== undefined) {
      const isOpen =
        !draining || mode === Mode.Request || draining.admits(options!, !!session?.isRunning)
      if (!session || address !== this.#farAddress || !isOpen)
        throw closedError('The thread that owns this handle or callback')
    } else if (draining && this.shutdown.hasBegun) throw closedError('The connection')
    const mustWait = address === undefined && (!session || !!draining)
    this.#calls.add(tag, payload, options!, caller as StreamCaller, mustWait)
    if (this.state === 'idle' && this.#calls.open.size) this.#connect()
  }

  #connect(): void {
    const onGone = (cause: unknown): void => this.#lose(cause)
    const wire: Wire = {
      received: 0,
      lastSentAt: 0,
      isBehind: false,
      whenRead: (step) => step(),
      open: (port) => this.#open(port),
      readRest: () => this.#session?.hurry(),
    }
    const options = { side: Side.Wrap, startTimeout: this.#startTimeout, onGone } as const
    this.#setState(this.#farAddress && this.state !== 'idle' ? 'restarting' : 'starting')
    try {
      this.#connection = dial(this.#source, wire, options)
    } catch (error) {
      soon(() => onGone(error))
    }
  }

  #open(port: Channel): void {
    const calls = this.#calls
    const { peer } = this.#ledger
    const farAddress = ++this.#farAddress
    const session = (this.#session = new Session(port, {
      ledger: this.#ledger,
      calls,
      farAddress,
      onNews: (kind) => kind === Kind.Retire && !this.#draining && this.#drain(true),
      onGone: (cause) => this.#lose(cause),
    }))
    session.outbox.tell(Kind.Open, farAddress)
    if (this.#connection?.isByConnector) this.#restarts.onConnected()
    this.#setState('ready')
    this.readiness.settle()
    // What it calls goes ahead of the calls that waited, also if those are all that a close waits for.
    const draining = this.#draining
    this.#draining = undefined
    new Promise((resolve) => resolve(this.#onConnect?.(this.client as never))).catch(peer.report)
    this.#draining ??= draining
    calls.sendWaiting()
    session.outbox.flush()
  }

  #setState(state: HostState): void {
    this.state = this.shutdown.hasBegun ? 'closing' : state
  }

  /** `isHandover`: the far end has asked for it, and a new connection is to follow. */
  #drain(isHandover: boolean): void {
    if (this.#failure) return
    this.#setState(this.state)
    this.#draining?.stop()
    this.#draining = new Drain(this.#calls, isHandover, async () => {
      if (isHandover) return this.#lose(new Error('it has handed over to another'))
      const error = (this.#failure = closedError('The connection'))
      this.#session?.end(error, error)
      await Promise.allSettled([this.#connection?.close()])
      this.#end(error)
    })
  }

  #lose(cause: unknown): void {
    if (this.#failure) return
    const hadStarted = !!this.#session
    const isFirst = !this.#farAddress
    // A function that throws has given nothing to go by, but only a connector takes a signal.
    const isByConnector =
      this.#connection?.isByConnector ?? !!(this.#source as { length?: number }).length
    const isRoutine = isByConnector && (hadStarted || cause instanceof Departure)
    const [delay, fate] = this.#restarts.decide({ cause, isByConnector, isRoutine, isFirst })
    const why = cause instanceof Error ? cause.message : describe(cause)
    const error = new BusError(
      isByConnector && isOtherVersion(cause)
        ? 'VERSION_MISMATCH'
        : isFirst
          ? 'START_FAILED'
          : 'WORKER_LOST',
      isFirst
        ? `The worker failed to start: ${why}`
        : `The worker was lost: ${why}. It is ${fate}; what it had begun is not run again.`,
      { cause },
    )
    const hasFailedCalls = delay === undefined ? this.#end(error) : this.#restart(error, delay)
    // A loss that failed no call would otherwise pass unseen. But tabs close and pages unload all day.
    const isHeard = isFirst ? this.readiness.isWatched : hasFailedCalls
    if (!isHeard && !(cause instanceof PageLeft) && (!isByConnector || delay === undefined))
      this.#ledger.peer.report(error)
  }

  #restart(error: BusError, delay: number): boolean {
    const connect = (): void => {
      if (this.#failure) return
      const isOnDemand = this.#isLazy || this.shutdown.hasBegun
      if (isOnDemand && !this.#calls.open.size) this.#setState('idle')
      else this.#connect()
    }
    if (!this.shutdown.hasBegun) this.#stopDraining()
    this.#setState(this.#farAddress ? 'restarting' : 'starting')
    if (delay) this.#cancelRestart = after(delay, connect)
    else soon(connect)
    return this.#disconnect(error, false)
  }

  /** The one way out. Says whether that has failed any call. */
  #end(error: BusError): boolean {
    if (this.state === 'closed' || this.state === 'failed') return false
    this.#failure = error
    this.state = error.code === 'CLOSED' ? 'closed' : 'failed'
    this.#cancelRestart?.()
    this.#stopDraining()
    this.readiness.settle(error)
    this.shutdown.finish()
    return this.#disconnect(error, true)
  }

  #stopDraining(): void {
    this.#draining?.stop()
    this.#draining = undefined
  }

  #disconnect(error: BusError, isLast: boolean): boolean {
    const [session, connection] = [this.#session, this.#connection]
    this.#session = this.#connection = undefined
    const hasFailedCalls = this.#calls.disconnect(error, isLast)
    session?.end(error, error)
    connection?.abort()
    this.#ledger.onGone(this.#farAddress)
    return hasFailedCalls
  }
}
