import { check, checkFunction, checkObject } from '../core/checks.js'
import { Definitions } from '../core/definitions.js'
import { closedError } from '../core/errors.js'
import { checkEvent, type EventType } from '../core/events.js'
import { ListenerTable } from '../core/listener-table.js'
import { checkSend, createMessenger, disposable, type Send } from '../core/messenger.js'
import { Mode, type StreamCaller } from '../core/results.js'
import { WorkerHost, type HostServices } from '../hosts/host.js'
import { PageLag } from '../scheduling/page-lag.js'
import type { Source } from '../threads/connection.js'
import { Phase } from '../threads/pool.js'
import { settingsOf } from '../threads/settings.js'
import { Shutdown } from '../threads/shutdown.js'
import type { Host, SpawnOptions } from '../threads/types.js'
import { Copier, type Snapshot } from '../wire/index.js'
import { Capacity } from './capacity.js'
import { collect, type StoredEvent } from './deferred.js'
import { Dispatcher } from './dispatcher.js'
import { metricsOf } from './metrics.js'
import { Page } from './page-job.js'
import { consoleReporter } from './reporter.js'
import { Routes, type HostListener, type Target } from './route.js'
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
  const table = new ListenerTable(definitions, onListenerChange)
  const routes: Routes = new Routes(table)
  const page = new Page()
  const tracing: Tracing = { tracer: undefined, routes }
  const shutdown = new Shutdown(closeGently, () => end(false))
  const isClosing = (): boolean => shutdown.hasBegun
  const dispatcher = new Dispatcher(routes, page, copier, { report, tracing, isClosing })
  const capacity = new Capacity(() => routes.hosts.every(({ intake }) => intake.hasRoom), isClosing)
  const scopes = new Scopes(definitions, table, [], senderFor)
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
    onListenerChange,
    onHostChange(host) {
      if (host.pool.phase === Phase.Ended) {
        for (const event of host.settings.events?.values() ?? []) definitions.release(event)
        // A failed host stays, for `metrics` and `NO_HANDLER` to point at.
        if (host.refusal!.code === 'CLOSED') routes.hosts = routes.hosts.filter((it) => it !== host)
      }
      dispatcher.review()
    },
    announce(event, payload) {
      try {
        dispatcher.submit(dispatcher.create(Mode.Emit, event, payload), [])
      } catch (error) {
        report(error, 'main', event.tag)
      }
    },
    adopt: (listener, slot, emit, snapshot) =>
      dispatcher.recreate(emit).adopt(listener as HostListener, slot, snapshot),
    createCallReader: (thread, isIdle) =>
      // An idle thread sends from a timer or the like, which to a closing bus is outside work.
      new WorkerCalls(thread, dispatcher, copier, report, () => isClosing() && isIdle()),
  }

  function onListenerChange(listener: Target): void {
    routes.update(listener)
    dispatcher.replan()
  }

  function report(error: unknown, thread: string, tag?: string, handler?: string): void {
    if (page.guard.isEcho(error)) return
    try {
      onError(error, { tag, handler, thread })
    } catch (failure) {
      console.error('threadbus: onError threw', failure, 'while reporting', error)
    }
  }

  /** While the bus closes, its own handlers may still send: that is work which it must drain. */
  function checkOpen(): void {
    if (shutdown.hasBegun && (!page.running.length || page.ended)) throw closedError()
  }

  /** How this thread sends through these scopes, innermost first. */
  function senderFor(chain: readonly ListenerTable[]): Send {
    return (mode, event, payload, sendOptions, caller) => {
      checkOpen()
      if (chain.length && chain[0]!.ended) throw chain[0]!.ended
      definitions.check(event)
      const { origin } = page
      if (mode === Mode.Emit && !sendOptions && !origin && !chain.length)
        return dispatcher.emit(event, payload)
      const call = dispatcher.create(mode, event, payload, sendOptions, caller, origin)
      if (call instanceof StreamCall)
        (caller as StreamCaller).onRead = (count) => call.onRead(count)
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
    dispatcher.replan()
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
    for (const host of hosts) host.refusal ??= error
    for (const { handle } of hosts) handle.terminate()
    page.end(error, sparesExcused)
    table.end(error)
    scopes.end(error)
    for (const { event, snapshot } of deferred.splice(0)) {
      routes.of(event.tag).dropped++
      snapshot?.close()
    }
    dispatcher.end()
    capacity.check()
    shutdown.finish()
  }

  const bus: Bus = {
    ...createMessenger(table, senderFor([])),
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
      dispatcher.replan()
      return disposable(dispatcher.middleware.add(middleware as Middleware))
    },
    scope: () => scopes.create(),
    defer(event: EventType, payload?: unknown) {
      checkSend(event, payload)
      checkOpen()
      definitions.check(event)
      let snapshot: Snapshot | undefined
      try {
        if (routes.hosts.length) snapshot = copier.take(payload, event.tag, 'payload')
      } catch {
        // It matters only if another thread wants the event, and is then found again.
      }
      deferred.push({ event, payload, snapshot })
    },
    async collect() {
      checkOpen()
      return collect(deferred.splice(0), ({ event, payload, snapshot }, caller) => {
        if (page.ended) throw page.ended
        definitions.check(event)
        const call = dispatcher.create(Mode.Serial, event, payload, undefined, caller)
        call.copy.set(snapshot)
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
