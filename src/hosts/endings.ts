import type { Activity } from '../core/calls/activity.js'
import { closedError, type BusError } from '../base/errors.js'
import { isLifecycle } from '../core/events/lifecycle.js'
import type { Backlog } from '../scheduling/backlog.js'
import type { InFlight } from '../scheduling/in-flight.js'
import type { RemoteJob } from '../scheduling/job.js'
import type { Placement } from '../scheduling/placement.js'
import type { RemoteListener } from '../scheduling/remote-listener.js'
import type { Scheduler } from '../scheduling/scheduler.js'
import type { Readiness } from '../core/calls/host-handle.js'
import { Phase, type Pool } from '../threads/pool.js'
import { Shutdown } from '../core/calls/shutdown.js'
import type { StopReason, Thread } from '../threads/thread.js'
import { Status } from '../wire/records.js'
import type { HostListeners } from './listeners.js'

/** The parts of a host that an end concerns. */
interface Parts<Host> {
  readonly settings: { readonly name: string; readonly reconnects: boolean }
  readonly activity: Activity
  readonly pool: Pool
  readonly backlog: Backlog
  readonly scheduler: Scheduler
  readonly placement: Placement
  readonly listeners: HostListeners<Host>
}

export interface EndServices<Host> {
  report(error: unknown, thread: string, tag?: string, handler?: string): void
  /** The host has become ready, is closing, or has ended. */
  onHostChange(host: Host): void
  onThreadEnd(thread: Thread): void
}

/** Ends a host, and sorts the work of its threads that end: what another can do is put back, and the rest fails. */
export class Endings<Host extends Parts<Host>> {
  readonly shutdown = new Shutdown(
    () => this.#closeGently(),
    () => this.end(this.closedError(), 'terminated'),
  )
  refusal: BusError | undefined
  /** The app has closed or terminated the host. */
  isDismissed = false
  #lostHandlers: readonly RemoteListener<Host>[] = []
  readonly #host: Host
  readonly #readiness: Readiness
  readonly #services: EndServices<Host>

  constructor(host: Host, readiness: Readiness, services: EndServices<Host>) {
    this.#host = host
    this.#readiness = readiness
    this.#services = services
  }

  /** The handlers that the host had for a tag when it failed for good, until the app closes it. */
  lostHandlersOf(tag: string): RemoteListener<Host>[] {
    return this.#lostHandlers.filter((it) => it.tag === tag && !isLifecycle(tag))
  }

  closedError(): BusError {
    const { name } = this.#host.settings
    return Object.assign(closedError(`Host "${name}"`), { host: name })
  }

  dismiss(): void {
    this.isDismissed = true
    this.#lostHandlers = []
    if (this.#host.pool.phase === Phase.Ended) this.#services.onHostChange(this.#host)
  }

  onThreadEnd(inFlight: InFlight, reason: StopReason, error: BusError | undefined): void {
    const { pool, backlog, placement, listeners, scheduler } = this.#host
    const { thread, slot } = inFlight
    const held = this.#takeHeld(inFlight, error)
    // Tabs close and service workers stop all day.
    const isRoutine = this.#host.settings.reconnects && !slot.failure
    const isUnheard = reason === 'lost' && !isRoutine && held.every(({ done }) => done)
    if (pool.slots.every(({ failure }) => failure) && !this.refusal) this.end(error!, reason)
    // Those for that very thread have waited in vain, or all if it was the slot's last.
    const waiting = slot.failure ? backlog.takeAll(slot) : backlog.addressedTo(slot)
    for (const job of waiting) backlog.take(job)
    if (slot.isVacant && !backlog.hasWorkFor(slot)) placement.forget(slot)
    this.#abandon([thread], held.concat(waiting), error ?? closedError(`Thread "${thread.name}"`))
    // A loss that failed no job would otherwise pass unseen.
    if (isUnheard) this.#services.report(error, thread.name)
    listeners.sweep()
    scheduler.pump()
  }

  /** The thread never started, so what waited for it goes to those that run, if any do. */
  onMiss(inFlight: InFlight, error: BusError): void {
    const { pool, backlog, placement, listeners, scheduler } = this.#host
    const { thread, slot } = inFlight
    const { isAsleep } = pool
    const lost = this.#takeHeld(inFlight, undefined)
    const spared: RemoteJob[] = []
    placement.forget(slot)
    for (const job of backlog.takeAll(isAsleep ? undefined : slot)) {
      const { key, broadcast } = job.call.options ?? {}
      if (!isAsleep && !broadcast) job.slot = placement.slotFor(job.listener, key)
      if (!isAsleep && job.slot !== slot) backlog.put(job)
      // A broadcast is for the threads that run, and this never was one.
      else if (broadcast && job.hasRunningTwin) spared.push(job)
      else lost.push(job)
    }
    if (!lost.length) this.#services.report(error, thread.name)
    for (const job of spared) job.call.settle(job, Status.Skipped)
    this.#abandon([thread], lost, error)
    listeners.sweep()
    scheduler.pump()
  }

  /** The host's one way out: whatever is still pending fails with `error`. */
  end(error: BusError, reason: StopReason): void {
    const { pool, backlog, listeners, scheduler } = this.#host
    if (pool.phase === Phase.Ended) return
    if (pool.phase === Phase.Running && !this.shutdown.hasBegun)
      this.#lostHandlers = listeners.handlers()
    this.refusal = error
    this.#readiness.settle(error)
    const threads = pool.end()
    const jobs = threads.flatMap(({ index }) => this.#takeHeld(scheduler.inFlight[index]!, error))
    listeners.clear()
    this.#abandon(threads, jobs.concat(backlog.takeAll()), error)
    this.#services.onHostChange(this.#host)
    pool.announceStops(reason)
    this.shutdown.finish()
  }

  async #closeGently(): Promise<void> {
    this.#services.onHostChange(this.#host)
    await this.#host.activity.idle(false)
    this.refusal ??= this.closedError()
    await this.#host.pool.tearDown()
    this.end(this.refusal, 'closed')
  }

  /** Puts back what a replacement can run of the jobs that a thread had, and gives the rest. */
  #takeHeld(inFlight: InFlight, error: BusError | undefined): RemoteJob[] {
    this.#host.listeners.onThreadEnd(inFlight.slot, error)
    return inFlight.close(!inFlight.slot.failure && !this.refusal)
  }

  /** Tells all who wait for these ended threads. */
  #abandon(threads: Thread[], jobs: RemoteJob[], error: BusError): void {
    for (const job of jobs) job.call.settle(job, Status.Failed, error)
    for (const thread of threads) {
      thread.abandonStreams(error)
      this.#services.onThreadEnd(thread)
    }
  }
}
