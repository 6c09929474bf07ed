import type { BusError } from '../base/errors.js'
import type { ListenerTable } from '../core/handlers/listener-table.js'
import { Role } from '../core/handlers/listener.js'
import { Mode, type Caller } from '../core/events/results.js'
import type { CallOptions } from '../core/events/types.js'
import type { WorkerHost } from '../hosts/host.js'
import type { Slot } from '../threads/slot.js'
import { Snapshot, type Copier, type Copy } from '../wire/index.js'
import { Call, type CallServices } from './call.js'
import { Cancellation } from '../core/calls/cancellation.js'
import type { HostJob } from './host-job.js'
import { MiddlewareChain } from './middleware.js'
import { OUTSIDE } from './origin.js'
import { pack } from './packing.js'
import type { Page } from './page-job.js'
import { PendingStarts } from './pending-starts.js'
import { Planner } from './planner.js'
import { RequestCall } from './request-call.js'
import { hostOf, type HostListener, type Routes } from './route.js'
import { SerialCall } from './serial-call.js'
import { StreamCall, type StreamServices } from './stream-call.js'

export const NO_SCOPES = [] as const

/** The way onto the bus for every event, from any thread. */
export class Dispatcher {
  readonly middleware: MiddlewareChain
  readonly #cancellation = new Cancellation<Call>()
  readonly #pendingStarts: PendingStarts
  readonly #planner: Planner
  readonly #routes: Routes
  readonly #page: Page
  readonly #copier: Copier
  readonly #services: StreamServices
  /** The tags of which `onError` has heard, by the error of the host that would have handled them. */
  readonly #reportedTags = new WeakMap<BusError, Set<string>>()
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
      findFailure: ({ to }) =>
        (to ? [to] : routes.hosts).find(({ refusal }) => refusal && refusal.code !== 'CLOSED')
          ?.refusal,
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

  /** Makes the call and the job of an emit that is under way without them. */
  adopt(
    listener: HostListener,
    slot: Slot | undefined,
    id: number,
    sentAt: number,
    copy: Copy,
  ): HostJob {
    const origin = { ...OUTSIDE, sentAt }
    const call = this.create(Mode.Emit, listener, undefined, undefined, undefined, origin, id)
    return call.adopt(listener, slot, copy)
  }

  /** It throws only before any handler runs. */
  submit(call: Call, scopes: readonly ListenerTable[]): void {
    const { route, mode } = call
    const { guard, pending } = this.#page
    guard.enter(call.tag, call.depth, mode === Mode.Emit && pending.size > 0)
    try {
      const passes = this.middleware.passes(call)
      const sole = passes && mode === Mode.Emit && !scopes.length && this.#soleHandlerOf(call)
      if (passes && !sole) this.#plan(call, scopes)
      route.count(call.timestamp)
      if (!passes) return call.block()
      if (mode === Mode.Emit)
        for (const host of this.#routes.hosts)
          if (host.refusal && (call.to ?? host) === host) this.#reportLoss(host, call)
      if (sole) return sole.host.emit(sole, call.id, call.timestamp, call.copy.copy!)
      pack(call, this.#copier)
      const aborted = call.origin.relay?.abortReason
      if (aborted) call.cancel(aborted[0], true)
      else if (call.options) this.#cancellation.arm(call)
      call.launch()
    } finally {
      guard.leave()
    }
  }

  /** A host has become ready, is closing or has ended; or the bus is closing. */
  review(): void {
    this.#pendingStarts.review()
    for (const stream of this.#services.streams) stream.review()
    for (const host of this.#routes.hosts)
      if (host.isClosing || this.#services.isClosing())
        for (const { thread } of host.pool.slots)
          if (!thread?.isEnding) thread?.blockedCall?.close()
  }

  end(): void {
    this.#cancellation.stop()
  }

  /** The one listener of an emit that is plain enough to wait in a batch, with no job. It takes its copy. */
  #soleHandlerOf(call: Call): HostListener | undefined {
    const { route, copy } = call
    if (call.options || call.flags || call.origin !== OUTSIDE || route.remoteCount !== 1)
      return undefined
    if (route.targets.length > 1 || this.#routes.observers.targets.length) return undefined
    const listener = route.targets[0] as HostListener
    const { host, role, once, concurrency, version, slot } = listener
    if (role !== Role.Handler || once || concurrency !== Infinity || version !== call.version)
      return undefined
    const isOpen =
      host.isRunning && host.admits(undefined) && !slot?.failure && host.overflow.isSafe
    if (!isOpen || !this.#pendingStarts.isClearFor(call)) return undefined
    copy.take(this.#copier, call.payload, call.tag)
    // A getter in the payload may have sent, or ended a thread, since the check. Both take an id.
    const isPlain = copy.hasCopy && !(copy.copy instanceof Snapshot && copy.copy.natives)
    return isPlain && call.id === this.#lastId ? listener : undefined
  }

  /** Gives it its jobs, or throws `QUEUE_FULL`. */
  #plan(call: Call, scopes: readonly ListenerTable[]): void {
    if (call instanceof RequestCall) call.scopes = scopes
    this.#planner.plan(call, scopes, this.#pendingStarts.enter(call))
    const { jobs } = call
    for (let at = 0; at < jobs.length; at++) {
      const host = hostOf(jobs[at]!.listener)
      if (!host?.overflow.isFull || call.isBookkeeping) continue
      const rival = this.#cancellation.rivalOf(call)
      if (rival?.jobs.some((job) => (job as HostJob).isCounted && hostOf(job.listener) === host))
        continue
      this.#pendingStarts.leave(call)
      throw host.overflow.fullError(call.tag)
    }
  }

  /** An emit for the handlers of a host that has failed for good must not pass in silence. */
  #reportLoss(host: WorkerHost, call: Call): void {
    const { tag } = call
    const { length } = host.endings.lostHandlersOf(tag)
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
