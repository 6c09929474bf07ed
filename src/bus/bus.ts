import { check, checkFunction, checkObject } from '../base/checks.js'
import { Definitions } from '../core/events/definitions.js'
import { Endpoint, type Send, type Station } from '../core/handlers/endpoint.js'
import { closedError } from '../base/errors.js'
import { checkEvent, type EventType } from '../core/events/events.js'
import { ListenerTable } from '../core/handlers/listener-table.js'
import { unproxied } from '../base/unproxied.js'
import { checkSend, createMessenger, disposable } from '../core/handlers/messenger.js'
import { Mode, type StreamCaller } from '../core/events/results.js'
import type { Messenger } from '../core/events/types.js'
import { WorkerHost, type HostServices } from '../hosts/host.js'
import { PageLag } from '../scheduling/page-lag.js'
import { Payload } from '../scheduling/payload.js'
import { strictFactory, type Source } from '../transports/dial.js'
import { PageLeft } from '../transports/page-life.js'
import { checkPort } from '../transports/platform.js'
import type { Connector, PortLike } from '../transports/ports.js'
import { Phase } from '../threads/pool.js'
import { settingsOf } from '../threads/settings.js'
import { Shutdown } from '../core/calls/shutdown.js'
import type { Thread } from '../threads/thread.js'
import type { AttachOptions, Host, SpawnOptions } from '../threads/types.js'
import { Copier } from '../wire/index.js'
import { Capacity } from './capacity.js'
import { collect, type StoredEvent } from './deferred.js'
import { Dispatcher } from './dispatcher.js'
import { metricsOf } from './metrics.js'
import { Page } from './page-job.js'
import { reporterOf } from '../core/calls/reporter.js'
import { Routes, type HostListener } from './route.js'
import { Scopes } from './scope.js'
import { StreamCall } from './stream-call.js'
import { TRACING, type Tracing } from './tracing.js'
import type { Bus, BusOptions, Middleware } from './types.js'
import { WorkerCalls } from './worker-calls.js'

/**
 * Makes a bus, which routes events between this thread's handlers and those of its workers.
 * @example const bus = createBus({ onError: (error, { tag }) => log(tag, error) })
 */
export function createBus(options: BusOptions = {}): Bus {
  checkObject('options', options)
  const tell = reporterOf(options.onError)
  const copier = new Copier(options)
  const definitions = new Definitions()
  const table = new ListenerTable(definitions, (listener) => routes.update(listener))
  const routes: Routes = new Routes(table)
  const hostsByHandle = new WeakMap<object, WorkerHost>()
  const checkTo = (to: object): void => check(hostsByHandle.has(to), 'to', 'a host of this bus', to)
  const endpoint = new Endpoint(senderFor(table, []), (error, tag) => report(error, 'main', tag))
  endpoint.address = 0
  const station: Station<Copier> = { table, copier, checkTo, endpointFor: () => endpoint }
  const page = new Page(endpoint.connection)
  const tracing: Tracing = { tracer: undefined, routes }
  const shutdown = new Shutdown(closeGently, () => end(false))
  const isClosing = (): boolean => shutdown.hasBegun
  const dispatcher = new Dispatcher(routes, page, copier, { report, tracing, isClosing })
  const capacity = new Capacity(
    () => routes.hosts.every(({ overflow }) => overflow.hasRoom),
    isClosing,
  )
  const scopes = new Scopes(definitions, table, [], messengerFor)
  const deferred: StoredEvent[] = []
  let hostsAdded = 0
  let isEnding = false

  const hostServices: HostServices = {
    activity: page.activity,
    copier,
    lag: new PageLag(),
    tracing,
    report,
    onRoom: () => capacity.check(),
    onListenerChange: (listener) => routes.update(listener),
    onHostChange(host) {
      if (host.pool.phase === Phase.Ended) {
        for (const event of host.claimed.splice(0)) definitions.release(event)
        // A failed host stays until the app closes it, for `metrics` and `NO_HANDLER` to point at.
        if (host.endings.isDismissed) routes.hosts = routes.hosts.filter((it) => it !== host)
      }
      dispatcher.review()
    },
    onThreadEnd({ address }) {
      endpoint.tellGone(address)
      for (const host of routes.hosts) host.listeners.tellReceivers(address)
    },
    announce(event, payload) {
      try {
        dispatcher.submit(dispatcher.create(Mode.Emit, event, payload), [])
      } catch (error) {
        report(error, 'main', event.tag)
      }
    },
    adopt: (listener, ...emit) => dispatcher.adopt(listener as HostListener, ...emit),
    createCallReader: (thread, isIdle) =>
      // An idle thread sends from a timer or the like, which to a closing bus is outside work.
      new WorkerCalls(
        thread,
        dispatcher,
        copier,
        report,
        () => isClosing() && isIdle(),
        () => isClosing() || routes.hosts.some((it) => it.isClosing && it.slotOf(thread)),
      ),
  }

  function report(error: unknown, thread: string, tag?: string, handler?: string): void {
    if (page.guard.isEcho(error) || (error as Error | undefined)?.cause instanceof PageLeft) return
    tell(error, { tag, handler, thread })
  }

  /**
   * While the bus closes, its own handlers may still send: that is work which it must drain. Past an
   * `await` they cannot be told from outside code, so then only callbacks and handles can be called.
   */
  function checkOpen(mode?: Mode, address?: number): void {
    if (!shutdown.hasBegun) return
    const isInside =
      page.running.length || (address !== undefined && (mode === Mode.Request || page.isWaiting))
    if (!isInside || page.ended) throw closedError()
  }

  /** The host that a call names as its only one. */
  function hostFor(to: object, waiter: Thread | undefined): WorkerHost {
    const host = hostsByHandle.get(to)!
    if (host.endings.isDismissed && !host.stuckSlot(waiter)) throw host.endings.closedError()
    return host
  }

  /** What handles events in this table, and sends them through these scopes, innermost first. */
  function messengerFor(own: ListenerTable, chain: readonly ListenerTable[]): Messenger {
    return createMessenger(own, senderFor(own, chain), station)
  }

  function senderFor(own: ListenerTable, chain: readonly ListenerTable[]): Send {
    return (mode, event, payload, sendOptions, caller) => {
      checkOpen(mode, sendOptions?.address)
      if (own.ended) throw own.ended
      definitions.check(event)
      const call = dispatcher.create(mode, event, payload, sendOptions, caller, page.origin)
      if (sendOptions?.to !== undefined) call.to = hostFor(sendOptions.to, call.waiter)
      if (call instanceof StreamCall) call.listenTo(caller as StreamCaller)
      dispatcher.submit(call, chain)
    }
  }

  /** An attached host has `forced` options. */
  function addHost(source: Source, given: SpawnOptions = {}, forced?: SpawnOptions): Host {
    checkObject('options', given)
    if (shutdown.hasBegun) throw closedError()
    const defaultName = `worker${hostsAdded ? hostsAdded + 1 : ''}`
    const settings = settingsOf(
      { ...given, ...forced },
      defaultName,
      !!forced && typeof source === 'function',
    )
    const events = [...(settings.events?.values() ?? [])]
    for (const event of events) definitions.check(event)
    for (const event of events) definitions.claim(event)
    const host = new WorkerHost(settings, ++hostsAdded, source, given.init, hostServices)
    routes.hosts = [...routes.hosts, host]
    host.claimed.push(...events)
    hostsByHandle.set(host.handle, host)
    if (!settings.lazy && settings.min) host.pool.start()
    return host.handle
  }

  async function closeGently(): Promise<void> {
    capacity.check()
    dispatcher.review()
    await page.activity.idle(true)
    await Promise.all(routes.hosts.map(({ handle }) => handle.close()))
    // What `teardown` sent, and the news that the threads have stopped.
    await page.activity.idle(true)
    end(true)
  }

  function end(sparesExcused: boolean): void {
    if (isEnding) return
    isEnding = true
    // Hosts go first, while the page's handlers can still hear that their threads have stopped.
    const { hosts } = routes
    const error = closedError()
    for (const host of hosts) host.endings.refusal ??= error
    for (const { handle } of hosts) handle.terminate()
    page.end(error, sparesExcused)
    table.end(error)
    endpoint.end(error)
    scopes.end(error)
    for (const { event, copy } of deferred.splice(0)) {
      routes.of(event.tag).dropped++
      copy.release()
    }
    dispatcher.end()
    capacity.check()
    shutdown.finish()
  }

  const bus: Bus = {
    ...messengerFor(table, []),
    handlerCount(event) {
      checkEvent(event)
      return routes.byTag.get(event.tag)?.handlerCount ?? 0
    },
    spawn(factory, hostOptions) {
      const expected = 'a function such as () => new Worker(…)'
      check(typeof factory === 'function', 'the factory', expected, factory)
      return addHost(strictFactory(factory), hostOptions)
    },
    attach(port: PortLike | Connector, hostOptions?: AttachOptions) {
      const forced = { size: 1, recycleAfter: Infinity, idleTimeout: Infinity }
      // A lazy connector's host is a pool that may be empty.
      if (typeof port === 'function')
        return addHost(port, hostOptions, { ...forced, size: { min: +!hostOptions?.lazy, max: 1 } })
      check(typeof port?.close === 'function', 'port', 'a MessagePort', port)
      checkPort('port', port)
      return addHost(port, hostOptions, { ...forced, restart: false })
    },
    use(middleware) {
      checkFunction('middleware', middleware)
      return disposable(dispatcher.middleware.add(middleware as Middleware))
    },
    scope: () => scopes.create(),
    defer(event: EventType, payload?: unknown) {
      checkSend(event, payload)
      checkOpen()
      definitions.check(event)
      const copy = new Payload()
      if (routes.hosts.length) copy.take(copier, payload, event.tag)
      deferred.push({ event, payload, copy })
    },
    async collect() {
      checkOpen()
      return collect(deferred.splice(0), ({ event, payload, copy }, caller) => {
        if (page.ended) throw page.ended
        definitions.check(event)
        const call = dispatcher.create(Mode.Serial, event, payload, undefined, caller)
        if (copy.hasCopy) call.copy.set(copy.copy)
        dispatcher.submit(call, [])
      })
    },
    metrics: () => metricsOf(routes),
    capacity: () => capacity.wait(),
    drain: () => page.drain(),
    close(closeOptions) {
      page.excuseRunning()
      return shutdown.close(closeOptions)
    },
    terminate: shutdown.terminate,
  }
  return Object.assign(unproxied(bus), { [TRACING]: tracing })
}

let shared: Bus | undefined

/** Returns a bus that all the code on this thread shares. The bus is made on first use. */
export function defaultBus(): Bus {
  return (shared ??= createBus())
}
