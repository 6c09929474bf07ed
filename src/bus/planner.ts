import { isLifecycle } from '../core/events/lifecycle.js'
import type { ListenerTable } from '../core/handlers/listener-table.js'
import { ANY_TAG, Role, type Listener } from '../core/handlers/listener.js'
import { Mode } from '../core/events/results.js'
import type { WorkerHost } from '../hosts/host.js'
import type { Job } from '../scheduling/job.js'
import type { Slot } from '../threads/slot.js'
import type { Call } from './call.js'
import { HostJob } from './host-job.js'
import { PageJob, type Page } from './page-job.js'
import { hostOf, type HostListener, type Routes, type Target } from './route.js'

const OBSERVER_LEVEL = -1

/** Gives calls their jobs: one for each listener that is to get the event. */
export class Planner {
  readonly #routes: Routes
  readonly #page: Page

  constructor(routes: Routes, page: Page) {
    this.#routes = routes
    this.#page = page
  }

  /** Each of the `awaited` hosts gets a placeholder in place of jobs. */
  plan(call: Call, scopes: readonly ListenerTable[], awaited: WorkerHost[] | undefined): void {
    call.busLevel = scopes.length
    for (const table of scopes) this.#addAll(call, table.list(ANY_TAG), OBSERVER_LEVEL, awaited)
    this.#addAll(call, this.#routes.observers.targets, OBSERVER_LEVEL, awaited)
    for (let level = 0; level < scopes.length; level++) {
      if (this.#addAll(call, scopes[level]!.list(call.tag), level, undefined)) return
    }
    this.#addAll(call, call.route.targets, call.busLevel, awaited)
    if (call.mode === Mode.Parallel || call.mode === Mode.Serial) {
      // These jobs fail at their turn, with the reason why their host did.
      for (const host of this.#routes.hosts) {
        if (!host.refusal || (call.to ?? host) !== host) continue
        for (const lost of host.endings.lostHandlersOf(call.tag))
          call.add(new HostJob(call, call.busLevel, lost, undefined))
      }
    }
    if (!awaited) return
    for (const host of awaited)
      call.add(new HostJob(call, call.busLevel, host.placeholder, undefined))
  }

  /** Adds the jobs that a placeholder stood for. A request's handler is chosen when its last one goes. */
  planHost(call: Call, host: WorkerHost): void {
    for (const { targets } of [this.#routes.observers, call.route]) {
      for (const target of targets) {
        if (hostOf(target) !== host || isChoice(call, target) || !reaches(call, target)) continue
        this.#addJobs(call, target, target.role === Role.Observer ? OBSERVER_LEVEL : call.busLevel)
      }
    }
  }

  /** Adds the first handler that a request has not tried. */
  planFallback(call: Call, scopes: readonly ListenerTable[]): void {
    const lists = [...scopes.map((table) => table.list(call.tag)), call.route.targets]
    lists.some((targets, level) => {
      const target = firstHandler(call, targets)
      if (target) this.#addJobs(call, target, level)
      return target
    })
  }

  /** Says whether a request has found its handler. */
  #addAll(
    call: Call,
    targets: readonly Target[],
    level: number,
    awaited: WorkerHost[] | undefined,
  ): boolean {
    for (let at = 0; at < targets.length; at++) {
      const target = targets[at]!
      const host = hostOf(target)
      if (awaited && (isChoice(call, target) || awaited.includes(host!))) continue
      if (!reaches(call, target) || !isOpenTo(call, target)) continue
      this.#addJobs(call, target, level)
      if (isChoice(call, target)) return true
    }
    return false
  }

  #addJobs(call: Call, target: Target, level: number): void {
    const host = hostOf(target)
    if (!host) return call.add(new PageJob(call, level, target as Listener, this.#page))
    const listener = target as HostListener
    const { options } = call
    const { placement } = host
    if (!options?.broadcast || listener.role !== Role.Handler) {
      const slot = slotFor(call, listener, placement.slotFor(listener, options?.key))
      return call.add(new HostJob(call, level, listener, slot))
    }
    const slots = placement.slotsWith(listener).map((slot) => slotFor(call, listener, slot))
    for (const slot of new Set(slots)) call.add(new HostJob(call, level, listener, slot))
  }
}

/** A job's turn has come some time after its plan, and its key may have found a new thread since. */
export function followKey(call: Call, job: Job): void {
  const key = call.options?.key
  if (key === undefined || !(job instanceof HostJob) || job.isDue || job.done) return
  const { listener } = job
  const { host } = listener
  if (listener.removed || host.isOwed(job)) return
  job.slot = slotFor(call, listener, host.placement.slotFor(listener, key))
}

/** Where a job is to run, if its placement would have it in the slot `placed`, or in any. */
function slotFor(call: Call, listener: HostListener, placed: Slot | undefined): Slot | undefined {
  const { host, slots } = listener
  const stuck = host.stuckSlot(call.waiter)
  if (stuck && !slots.has(stuck)) return placed === stuck ? undefined : placed
  // A thread that starts or ends cannot count on another, which may be waiting for it in the same way.
  if (stuck?.thread!.isStarting || (stuck?.thread!.isEnding && !placed?.readyThread)) return stuck
  // A payload that could not be copied exists only on the thread that sent it.
  const isStranded = !!call.copy.error && !call.options?.broadcast && !listener.slot
  const own = isStranded && host.slotOf(call.sender)
  return own && slots.has(own) ? own : placed
}

/** Whether a listener is among those that the call is meant for. */
export function reaches(call: Call, target: Target): boolean {
  const { options, to } = call
  const address = options?.address
  if (options?.passesSender && hostOf(target)?.slotOf(call.sender))
    return call.mode !== Mode.Emit && target.role < Role.Handler
  if (target.role < Role.Handler) return true
  if (target.role === Role.Handler) return address === undefined && (!to || hostOf(target) === to)
  return address === ((target as Partial<HostListener>).slot?.thread?.address ?? 0)
}

export function firstHandler(call: Call, targets: readonly Target[]): Target | undefined {
  const hasJobFor = (target: Target): boolean => call.jobs.some((job) => job.listener === target)
  // A host that closes still owes an answer to the calls that were waiting for it.
  const waitedFor = (host: WorkerHost): boolean => host.isRunning && hasJobFor(host.placeholder)
  return targets.find(
    (it) =>
      it.role >= Role.Handler &&
      reaches(call, it) &&
      !hasJobFor(it) &&
      (isOpenTo(call, it) || waitedFor(hostOf(it)!)),
  )
}

/** Only one such target gets the call. */
function isChoice({ mode }: Call, { role }: Target): boolean {
  return mode >= Mode.Request && role >= Role.Handler
}

function isOpenTo(call: Call, target: Target): boolean {
  const host = hostOf(target)
  if (!host || target.role === Role.Receiver) return true
  // What the end of its last thread sets off must not start another.
  const isFromEnd = isLifecycle(call.tag) || (call.sender?.isEnding && target.role !== Role.Handler)
  if (isFromEnd && host.pool.isAsleep) return false
  const stuck = host.stuckSlot(call.waiter)
  const { slots } = target as HostListener
  if (stuck && slots.has(stuck)) return true
  // What a starting thread has yet to register is not there, whatever the one before it had.
  if (stuck?.thread!.isStarting && ![...slots.keys()].some((it) => it.readyThread)) return false
  return host.admits(call.sender) && host.isRunning
}
