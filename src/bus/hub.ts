import { Definitions } from '../core/definitions.js'
import { closedError, type BusError } from '../core/errors.js'
import type { EventType } from '../core/events.js'
import { ListenerTable } from '../core/listener-table.js'
import { ANY_TAG, type Listener } from '../core/listener.js'
import type { Send } from '../core/messenger.js'
import { Mode } from '../core/results.js'
import type { SendOptions } from '../core/types.js'
import { Activity } from '../hosts/activity.js'
import type { Owner } from '../hosts/owner.js'
import type { RemoteJob } from '../hosts/remote-job.js'
import type { RemoteListener } from '../hosts/remote-listener.js'
import type { Slot } from '../hosts/slot.js'
import { Shutdown } from '../hosts/shutdown.js'
import type { Thread } from '../hosts/thread.js'
import { Phase, type WorkerHost } from '../hosts/worker-host.js'
import type { FrameReader } from '../wire/index.js'
import { Copier } from '../wire/index.js'
import type { Call } from './call.js'
import { Capacity } from './capacity.js'
import { Deferred } from './deferred.js'
import { Lobby } from './lobby.js'
import { LoopGuard } from './loop-guard.js'
import type { Gate, PageJob } from './page-job.js'
import { readCall } from './relay.js'
import { consoleReporter } from './reporter.js'
import { Route, type Target } from './route.js'
import { createCall, submit } from './submit.js'
import type { BusOptions, Middleware } from './types.js'

/** The state of one bus, shared by its calls, scopes and hosts. */
export class Hub implements Owner {
  readonly definitions = new Definitions()
  readonly table = new ListenerTable(this.definitions, (it) => this.onListenerChange(it))
  readonly routes = new Map<string, Route>()
  readonly observers = new Route(ANY_TAG, this.table)
  readonly copier: Copier
  readonly guard = new LoopGuard()
  readonly activity = new Activity()
  readonly lobby: Lobby = new Lobby(this)
  readonly capacity: Capacity = new Capacity(this)
  readonly deferred: Deferred = new Deferred(this)
  readonly shutdown = new Shutdown(
    () => this.#closeGently(),
    () => this.#end(false),
  )
  /** These arrays are replaced, never changed, so a call can iterate while handlers alter them. */
  hosts: readonly WorkerHost[] = []
  middleware: readonly { middleware: Middleware }[] = []
  /** The unfinished call with each `supersede` key. */
  readonly latest = new Map<SendOptions['supersede'], Call>()
  /** This thread's jobs: those on the call stack, and those that are async or wait at a gate. */
  readonly running: PageJob[] = []
  readonly pending = new Set<PageJob>()
  readonly gates = new WeakMap<Listener, Gate>()
  /** The tables of the scopes that are open. */
  readonly scopes = new Set<ListenerTable>()
  lastId = 0
  /** Set once the bus has ended. */
  ended: BusError | undefined
  #isEnding = false
  readonly #onError: NonNullable<BusOptions['onError']>

  constructor(options: BusOptions) {
    this.#onError = options.onError ?? consoleReporter()
    this.copier = new Copier(options)
  }

  route(tag: string): Route {
    let route = this.routes.get(tag)
    if (!route) this.routes.set(tag, (route = new Route(tag, this.table)))
    return route
  }

  /** While the bus closes, its own handlers may still send: that is work which it must drain. */
  checkOpen(): void {
    if (!this.shutdown.hasBegun || (this.running.length && !this.ended)) return
    throw closedError()
  }

  /** How this thread sends through these scopes, innermost first. */
  sender(scopes: readonly ListenerTable[]): Send {
    return (mode, event, payload, options, caller) => {
      this.checkOpen()
      if (scopes[0]?.ended) throw scopes[0].ended
      this.definitions.check(event)
      const call = createCall(this, mode, event, payload, options)
      const { running } = this
      if (running.length) {
        const cause = running[running.length - 1]!.call
        call.depth = cause.depth + 1
        if (cause.mode !== Mode.Emit) call.setup = cause.setup
      }
      call.caller = caller
      submit(call, scopes)
    }
  }

  /** Lets `drain` or `close` be awaited by the handlers that call it, and gives the jobs not to wait for. */
  excuseRunning(): PageJob[] {
    const jobs = [...this.running]
    for (const job of jobs) job.excuse(true)
    return jobs
  }

  async drain(): Promise<void> {
    if (this.running.some(({ call }) => call.isAwaitedByWorker)) {
      throw new TypeError(
        'threadbus: a handler that a worker awaits cannot drain(): each would wait for the other',
      )
    }
    const excused = this.excuseRunning()
    await this.activity.idle(excused.length > 0)
    for (const job of excused) job.excuse(false)
  }

  report(error: unknown, thread: string, tag?: string, handler?: string): void {
    if (this.guard.isEcho(error)) return
    try {
      this.#onError(error, { tag, handler, thread })
    } catch (failure) {
      console.error('threadbus: onError threw', failure, 'while reporting', error)
    }
  }

  announce(event: EventType, payload: unknown): void {
    try {
      submit(createCall(this, Mode.Emit, event, payload, undefined), [])
    } catch (error) {
      this.report(error, 'main', event.tag)
    }
  }

  onListenerChange(listener: Target): void {
    ;(listener.tag === ANY_TAG ? this.observers : this.route(listener.tag)).update(listener)
  }

  onHostChange(host: WorkerHost): void {
    if (host.phase === Phase.Ended) {
      for (const event of host.settings.events?.values() ?? []) this.definitions.release(event)
      // A failed host stays, for `metrics` and `NO_HANDLER` to point at.
      if (host.refusal!.code === 'CLOSED') this.hosts = this.hosts.filter((it) => it !== host)
    }
    this.lobby.review()
  }

  adopt(listener: RemoteListener, slot: Slot | undefined): RemoteJob {
    return createCall(this, Mode.Emit, listener, undefined, undefined).adopt(listener, slot)
  }

  readCall(thread: Thread, reader: FrameReader): void {
    readCall(this, thread, reader)
  }

  readAbort(thread: Thread, reader: FrameReader): void {
    const relay = thread.calls.get(reader.number())
    const reason = this.copier.readThrown(reader, thread.name)
    relay?.abort(reason)
  }

  async #closeGently(): Promise<void> {
    this.capacity.check()
    await this.activity.idle(true)
    await Promise.all(this.hosts.map(({ shutdown }) => shutdown.close()))
    // What `teardown` sent, and the news that the threads have stopped.
    await this.activity.idle(true)
    this.#end(true)
  }

  #end(sparesExcused: boolean): void {
    if (this.#isEnding) return
    this.#isEnding = true
    // Hosts go first, while the page's handlers can still hear that their threads have stopped.
    const { hosts } = this
    const error = closedError()
    for (const host of hosts) host.refusal ??= error
    for (const host of hosts) host.shutdown.terminate()
    this.ended = error
    for (const job of this.pending)
      if (!sparesExcused || !job.isExcused || job.list) job.call.fail(job, error)
    for (const table of [this.table, ...this.scopes]) table.end(error)
    this.deferred.discard()
    this.capacity.check()
    this.guard.stop()
    this.shutdown.finish()
  }
}
