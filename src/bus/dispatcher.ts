import type { BusError } from '../core/errors.js'
import type { EventType } from '../core/events.js'
import type { ListenerTable } from '../core/listener-table.js'
import { Mode, type Caller } from '../core/results.js'
import type { CallOptions } from '../core/types.js'
import type { WorkerHost } from '../hosts/host.js'
import type { KnownEmit } from '../scheduling/batch.js'
import type { Copier, Snapshot } from '../wire/index.js'
import { addToBatches, mayBatch } from './batching.js'
import { Call, type CallServices } from './call.js'
import { Cancellation } from './cancellation.js'
import { MiddlewareChain } from './middleware.js'
import { OUTSIDE } from './origin.js'
import { pack } from './packing.js'
import type { Page } from './page-job.js'
import { PendingStarts } from './pending-starts.js'
import { Planner } from './planner.js'
import { RequestCall } from './request-call.js'
import { hostOf, type Routes } from './route.js'
import { SerialCall } from './serial-call.js'
import { shortcutOf, type Shortcut } from './shortcut.js'
import { StreamCall, type StreamServices } from './stream-call.js'

export const NO_SCOPES = [] as const

/** The way onto the bus for every event, from any thread. */
export class Dispatcher {
  readonly middleware: MiddlewareChain
  readonly #cancellation = new Cancellation()
  readonly #pendingStarts: PendingStarts
  readonly #planner: Planner
  readonly #routes: Routes
  readonly #page: Page
  readonly #copier: Copier
  readonly #services: StreamServices
  /** The tags of which `onError` has heard, by the error of the host that would have handled them. */
  readonly #reportedTags = new WeakMap<BusError, Set<string>>()
  readonly #shortcuts = new Map<string, Shortcut>()
  #lastId = 0

  constructor(
    routes: Routes,
    page: Page,
    copier: Copier,
    services: Pick<CallServices, 'report' | 'tracing'> & Pick<StreamServices, 'isClosing'>,
  ) {
    const planner = (this.#planner = new Planner(routes, page))
    this.#pendingStarts = new PendingStarts(routes, planner, page)
    this.#routes = routes
    this.#page = page
    this.#copier = copier
    this.middleware = new MiddlewareChain(services.report)
    this.#services = {
      ...services,
      streams: new Set(),
      onEnd: (call) => this.#pendingStarts.leave(call),
      planFallback: (call, scopes) => planner.planFallback(call, scopes),
      findFailure: () =>
        routes.hosts.find(({ refusal }) => refusal && refusal.code !== 'CLOSED')?.refusal,
    }
  }

  create(
    mode: Mode,
    event: { tag: string; version: number },
    payload?: unknown,
    options?: CallOptions,
    caller?: Caller,
    origin = OUTSIDE,
    id = ++this.#lastId,
  ): Call {
    const Kind =
      mode < Mode.Serial
        ? Call
        : mode === Mode.Request
          ? RequestCall
          : mode === Mode.Serial
            ? SerialCall
            : StreamCall
    const route = this.#routes.of(event.tag)
    return new Kind(this.#services, route, id, mode, event, payload, options, caller, origin)
  }

  /** Makes the call of an emit that is under way without one. */
  recreate(emit: KnownEmit): Call {
    const origin = { ...OUTSIDE, sentAt: emit.sentAt ?? 0 }
    const call = this.create(Mode.Emit, emit, undefined, undefined, undefined, origin, emit.id)
    call.isHandled = !!emit.isShared
    return call
  }

  /** Sends an emit that has no options, from outside any scope or handler. */
  emit(event: EventType, payload: unknown): void {
    const { tag } = event
    const shortcuts = this.#shortcuts
    const shortcut = shortcuts.get(tag)
    const isTraced = this.#services.tracing.tracer !== undefined
    const lastId = this.#lastId
    let snapshot: Snapshot | undefined
    let error: unknown
    if (shortcut?.version === event.version && isTraced === !!shortcut.flags && shortcut.isOpen) {
      try {
        snapshot = this.#copier.take(payload, tag, 'payload')
      } catch (failure) {
        error = failure
      }
      // A getter in the payload may have sent an event, or changed the bus.
      if (snapshot && !snapshot.natives && lastId === this.#lastId && shortcuts.size) {
        if (!shortcut.follow(++this.#lastId, snapshot)) this.#copier.reuse(snapshot)
        return
      }
    }
    const call = this.create(Mode.Emit, event, payload)
    call.copy.set(snapshot, error)
    this.submit(call, NO_SCOPES)
    const { hosts, observers } = this.#routes
    // Middleware and observers see each event, and a host that has failed counts each that it misses.
    if (
      !hosts.length ||
      !this.middleware.isEmpty ||
      observers.targets.length ||
      call.id !== this.#lastId
    )
      return
    const next = !hosts.some(({ refusal }) => refusal) && shortcutOf(call)
    if (next) shortcuts.set(tag, next)
  }

  /** Listeners, hosts or middleware have changed, so each event's next emit is planned anew. */
  replan(): void {
    this.#shortcuts.clear()
  }

  /** It throws only before any handler runs. */
  submit(call: Call, scopes: readonly ListenerTable[]): void {
    const { route, mode } = call
    const { guard, pending } = this.#page
    guard.enter(call.tag, call.depth, mode === Mode.Emit && pending.size > 0)
    try {
      const passes = this.middleware.passes(call)
      const isBatched = (call.isHandled =
        passes && mode === Mode.Emit && !scopes.length && this.#batch(call))
      const isOver = isBatched && !route.hasLocal && !this.#routes.observers.hasLocal
      if (passes && !isOver) this.#plan(call, scopes)
      route.count(call.timestamp)
      if (!passes) return call.block()
      if (mode === Mode.Emit)
        for (const host of this.#routes.hosts) if (host.refusal) this.#reportLoss(host, call)
      if (isOver) return
      pack(call, this.#copier)
      if (call.options) this.#cancellation.arm(call)
      call.launch()
    } finally {
      guard.leave()
    }
  }

  /** A host has become ready, is closing or has ended; or the bus is closing. */
  review(): void {
    this.replan()
    this.#pendingStarts.review()
    for (const stream of this.#services.streams) stream.review()
  }

  end(): void {
    this.#cancellation.stop()
  }

  /** Puts a plain emit in batches if it may wait in them, and says whether it did. */
  #batch(call: Call): boolean {
    if (!call.route.hasRemote || this.#routes.observers.hasRemote) return false
    if (!mayBatch(call) || !this.#pendingStarts.isClearFor(call)) return false
    const snapshot = call.copy.take(this.#copier, call.payload, call.tag)
    // A getter in the payload may have sent, or ended a thread, since the check. Both take an id.
    if (!snapshot || snapshot.natives || call.id !== this.#lastId) return false
    addToBatches(call, snapshot)
    this.#copier.reuse(snapshot)
    return true
  }

  /** Gives it its jobs, or throws `QUEUE_FULL`. */
  #plan(call: Call, scopes: readonly ListenerTable[]): void {
    if (call instanceof RequestCall) call.scopes = scopes
    this.#planner.plan(call, scopes, this.#pendingStarts.enter(call))
    const { jobs } = call
    for (let at = 0; at < jobs.length; at++) {
      const host = hostOf(jobs[at]!.listener)
      if (!host?.intake.isFull) continue
      const rival = this.#cancellation.rivalOf(call)
      if (rival?.jobs.some((job) => job.queue && hostOf(job.listener) === host)) continue
      this.#pendingStarts.leave(call)
      throw host.intake.fullError(call.tag)
    }
  }

  /** An emit for the handlers of a host that has failed for good must not pass in silence. */
  #reportLoss(host: WorkerHost, call: Call): void {
    const { tag } = call
    const { length } = host.lostHandlersOf(tag)
    if (!length) return
    const error = host.refusal!
    const reported = this.#reportedTags.get(error) ?? new Set()
    call.isHandled = true
    call.route.failed += length
    this.#services.tracing.tracer?.onEnd(call, 'failed', undefined, error)
    if (reported.has(tag)) return
    this.#reportedTags.set(error, reported.add(tag))
    this.#services.report(error, host.settings.name, tag)
  }
}
