import { check, checkFunction, checkObject } from '../core/checks.js'
import { Definitions } from '../core/definitions.js'
import type { Endpoint, Send } from '../core/endpoint.js'
import { closedError } from '../core/errors.js'
import { checkEvent, type EventType } from '../core/events.js'
import { ListenerTable } from '../core/listener-table.js'
import { checkSend, createMessenger, disposable } from '../core/messenger.js'
import { Mode, type StreamCaller } from '../core/results.js'
import type { Messenger } from '../core/types.js'
import { WorkerHost, type HostServices } from '../hosts/host.js'
import { PageLag } from '../scheduling/page-lag.js'
import { Payload } from '../scheduling/payload.js'
import type { Source } from '../threads/connection.js'
import { Phase } from '../threads/pool.js'
import { settingsOf } from '../threads/settings.js'
import { Shutdown } from '../threads/shutdown.js'
import type { Thread } from '../threads/thread.js'
import type { Host, SpawnOptions } from '../threads/types.js'
import { Copier } from '../wire/index.js'
import { Capacity } from './capacity.js'
import { collect, type StoredEvent } from './deferred.js'
import { Dispatcher } from './dispatcher.js'
import { metricsOf } from './metrics.js'
import { Page } from './page-job.js'
import { consoleReporter } from './reporter.js'
import { Routes, type HostListener } from './route.js'
import { Scopes } from './scope.js'
import { StreamCall } from './stream-call.js'
import { TRACING, type Tracing } from './tracing.js'
import type { Bus, BusOptions, Middleware } from './types.js'
import { WorkerCalls } from './worker-calls.js'

/**
 * Makes a bus, which routes events between this thread's handlers and those of its hosts.
 * @example const bus = createBus({ onError: (error, { tag }) => log(tag, error) })
 */
export function createBus(options: BusOptions = {}): Bus {
  checkObject('options', options)
  const { onError = consoleReporter() } = options
  checkFunction('onError', onError)
  const copier = new Copier(options)
  const definitions = new Definitions()
  const table = new ListenerTable(definitions, (listener) => routes.update(listener))
  const routes: Routes = new Routes(table)
  const hostsByHandle = new WeakMap<object, WorkerHost>()
  const checkHost = (to: object): void =>
    check(hostsByHandle.has(to), 'to', 'a host of this bus', to)
  const endpoint: Endpoint<Copier> = {
    table,
    copier,
    send: senderFor(table, []),
    address: 0,
    checkHost,
    report: (error, tag) => report(error, 'main', tag),
  }
  const page = new Page()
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
      endpoint.onGone?.(address)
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
      new WorkerCalls(thread, dispatcher, copier, report, () => isClosing() && isIdle()),
  }

  function report(error: unknown, thread: string, tag?: string, handler?: string): void {
    if (page.guard.isEcho(error)) return
    try {
      onError(error, { tag, handler, thread })
    } catch (failure) {
      console.error('threadbus: onError threw', failure, 'while reporting', error)
    }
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
  function hostFor(to: Host, waiter: Thread | undefined): WorkerHost {
    const host = hostsByHandle.get(to)!
    if (host.endings.isDismissed && !host.stuckSlot(waiter)) throw host.endings.closedError()
    return host
  }

  /** What handles events in this table, and sends them through these scopes, innermost first. */
  function messengerFor(own: ListenerTable, chain: readonly ListenerTable[]): Messenger {
    return createMessenger(own, senderFor(own, chain), endpoint)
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

  function addHost(source: Source, given: SpawnOptions = {}, forced?: SpawnOptions): Host {
    checkObject('options', given)
    if (shutdown.hasBegun) throw closedError()
    const defaultName = `worker${hostsAdded ? hostsAdded + 1 : ''}`
    const settings = settingsOf({ ...given, ...forced }, defaultName)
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
      return addHost(factory, hostOptions)
    },
    attach(port, hostOptions) {
      check(typeof port?.close === 'function' && port.postMessage, 'port', 'a MessagePort', port)
      return addHost(port, hostOptions, { size: 1, restart: false, recycleAfter: Infinity })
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
  return Object.assign(bus, { [TRACING]: tracing })
}

let shared: Bus | undefined

/** This thread's shared bus, made on first use. */
export function defaultBus(): Bus {
  return (shared ??= createBus())
}
