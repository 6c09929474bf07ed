import { BusError } from '../core/errors.js'
import { Role } from '../core/listener.js'
import { answer, Mode, type Caller, type Outcome } from '../core/results.js'
import type { Cancel } from '../core/timing.js'
import { unwrap } from '../core/transfer.js'
import type { SendOptions } from '../core/types.js'
import type { Delivery, Job } from '../hosts/job.js'
import { Parcel } from '../hosts/parcel.js'
import { RemoteJob } from '../hosts/remote-job.js'
import type { RemoteListener } from '../hosts/remote-listener.js'
import type { Slot } from '../hosts/slot.js'
import type { Thread } from '../hosts/thread.js'
import { JobFlag, Status } from '../wire/records.js'
import type { Hub } from './hub.js'
import type { Relay } from './relay.js'
import { byRunningOrder, type Route } from './route.js'

const NO_JOBS: Job[] = []

export function byTurn(a: Job, b: Job): number {
  return a.level - b.level || byRunningOrder(a.listener, b.listener)
}

/**
 * One sent event: its jobs, and the one place where each of them ends. As it stands it starts them
 * all at once, for `emit` and `dispatchParallel`.
 */
export class Call implements Delivery {
  readonly hub: Hub
  readonly route: Route
  readonly mode: Mode
  readonly tag: string
  readonly version: number
  readonly id: number
  readonly options: SendOptions | undefined
  payload: unknown
  timestamp: number
  flags: number
  depth = 0
  /** The starting thread whose `setup` may be waiting for it. */
  setup: Thread | undefined = undefined
  /** Who waits for it: a caller on this thread, or a worker. */
  caller: Caller | undefined = undefined
  relay: Relay | undefined = undefined
  jobs: Job[] = NO_JOBS
  readonly parcel = new Parcel()
  /** The level of the bus itself, which is the number of scopes on the way there. */
  busLevel = 0
  /** Stops its timer, and forgets its signal and its `supersede` key. */
  disarm: Cancel | undefined = undefined
  /** A handler has had it, or it is on trains to some. */
  isHandled = false
  /** Unfinished handlers and tickets, and one more until the launch is over. */
  protected open = 1
  protected isStopped = false
  protected isCancelled = false

  constructor(
    hub: Hub,
    route: Route,
    mode: Mode,
    { tag, version }: { tag: string; version: number },
    payload: unknown,
    options: SendOptions | undefined,
  ) {
    this.hub = hub
    this.route = route
    this.mode = mode
    this.tag = tag
    this.version = version
    this.id = ++hub.lastId
    this.options = options
    this.payload = payload
    this.timestamp = Date.now()
    this.flags =
      mode === Mode.Emit ? 0 : JobFlag.Reply | (mode === Mode.Request ? 0 : JobFlag.Timed)
  }

  get sender(): Thread | undefined {
    return this.relay?.thread
  }

  get isAwaitedByWorker(): boolean {
    return this.relay !== undefined && this.mode !== Mode.Emit
  }

  get source(): string {
    return this.relay?.thread.name ?? 'main'
  }

  /** Its tickets that are yet to be redeemed. */
  get tickets(): RemoteJob[] {
    return this.jobs.filter(
      (job): job is RemoteJob => job instanceof RemoteJob && job.isTicket && !job.done,
    )
  }

  add(job: Job): void {
    // An array that starts empty reserves room for 17, and most events have one job.
    if (this.jobs.length) this.jobs.push(job)
    else this.jobs = [job]
    if (job instanceof RemoteJob) this.parcel.countOn()
    if (job.listener.role === Role.Handler) this.open++
  }

  /** Starts the jobs that have been added. */
  launch(): void {
    this.parcel.countOff()
    this.startAll()
    this.countDown()
  }

  /** In place of a launch: it stands for an emit that is under way, and has this one job. */
  adopt(listener: RemoteListener, slot: Slot | undefined): RemoteJob {
    const job = new RemoteJob(this, 0, listener, slot)
    this.jobs = [job]
    this.isHandled = job.begun = true
    this.hub.activity.enter()
    listener.host.activity.enter()
    return job
  }

  /** A ticket's host is ready, and the jobs from index `from` on take its place. */
  redeem(ticket: Job, from: number): void {
    const to = this.jobs.length
    this.settle(ticket, Status.Skipped)
    this.start(from, to)
  }

  /** Ends it early: every unfinished handler fails with the reason. */
  cancel(reason: unknown, isChosen: boolean): void {
    if (this.isCancelled || !this.open) return
    this.isCancelled = true
    const jobs = this.jobs.filter(({ done, listener }) => !done && listener.role === Role.Handler)
    // Nobody awaits an `emit`, and a sender that cancels one needs no report of it.
    if (isChosen && this.mode === Mode.Emit) this.drop(jobs, reason)
    else for (const job of jobs) this.fail(job, reason)
  }

  fail(job: Job, reason: unknown): void {
    if (job.done) return
    this.settle(job, Status.Failed, reason)
    job.abort(reason)
  }

  drop(jobs: readonly Job[], error: unknown): void {
    if (jobs.length) this.route.dropped++
    for (const job of jobs) {
      if (job.done) continue
      this.isHandled ||= job.listener.role === Role.Handler
      job.outcome = this.#outcomeOf(job, false, error, 0, 0)
      this.#end(job)
      job.abort(error)
    }
  }

  settle(job: Job, status: Status, value?: unknown, startedAt = 0, durationMs = 0): void {
    if (job.done) return
    if (status === Status.Skipped) return this.#end(job)
    const { role, name } = job.listener
    const isAwaited = role === Role.Handler && this.mode !== Mode.Emit
    let ok = status !== Status.Failed
    if (role === Role.Handler) this.isHandled = true
    if (isAwaited) {
      try {
        if (status === Status.Ok)
          value = this.relay ? this.relay.copy(value, 'reply') : unwrap(value)
      } catch (error) {
        ok = false
        value = error
      }
      job.outcome = this.#outcomeOf(job, ok, value, startedAt, durationMs)
    }
    if (!ok && role === Role.Handler) this.route.failed++
    this.#end(job)
    if (!ok && !isAwaited) this.hub.report(value, job.place, this.tag, name)
  }

  progress(job: Job, value: unknown): void {
    if (job.done || !(this.flags & JobFlag.Progress)) return
    try {
      if (this.relay) this.relay.progress(value)
      else this.options!.onProgress!(unwrap(value))
    } catch (error) {
      this.hub.report(error, job.place, this.tag, job.listener.name)
    }
  }

  stop(job: Job): void {
    if (!job.done) this.isStopped = true
  }

  /** Middleware has stopped it, before it had any job. */
  block(): void {
    this.parcel.countOff()
    this.deliver([], true)
  }

  protected startAll(): void {
    const { jobs } = this
    const count = jobs.length
    if (!this.busLevel) return this.start(0, count)
    // A scope's handlers may stop the event, so the levels start one after another.
    for (let from = 0, level = 0; from < count; level++) {
      let to = from
      while (to < count && jobs[to]!.level <= level) to++
      if (this.isStopped) for (const job of jobs.slice(from, to)) this.settle(job, Status.Skipped)
      else this.start(from, to)
      from = to
    }
  }

  /** Starts a range of jobs: those of other threads first, so that they work while this one does. */
  protected start(from: number, to: number): void {
    const { jobs } = this
    let remote = 0
    for (let at = from; at < to; at++) if (jobs[at] instanceof RemoteJob) remote++
    if (remote) {
      for (let at = from; at < to; at++) if (jobs[at] instanceof RemoteJob) this.#begin(jobs[at]!)
      for (let at = from; at < to; at++) (jobs[at] as Partial<RemoteJob>).kick?.()
    }
    if (remote < to - from) for (let at = from; at < to; at++) this.#begin(jobs[at]!)
  }

  #begin(job: Job): void {
    if (job.begun || job.done) return
    const { hub, tag, version } = this
    const { listener } = job
    if (hub.ended) return this.settle(job, Status.Failed, hub.ended)
    // Observers and tickets take any version.
    if (listener.version !== version && listener.tag === tag) {
      const message =
        `"${listener.name}" on ${job.place} was built for version ${listener.version} of "${tag}", ` +
        `and the event is version ${version}. Reload, or clear the cached worker.`
      return this.settle(job, Status.Failed, new BusError('VERSION_MISMATCH', message, { tag }))
    }
    job.begun = true
    hub.activity.enter()
    job.begin()
  }

  /** A handler or a ticket has ended, or the launch has. */
  protected countDown(): void {
    if (--this.open) return
    if (!this.isHandled) this.route.unhandled++
    this.disarm?.()
    this.hub.lobby.leave(this)
    if (!this.caller && !this.relay) return
    const { jobs } = this
    const outcomes: Outcome[] = []
    // A host that was still starting added its jobs late.
    for (const { outcome } of jobs.length > 1 ? [...jobs].sort(byTurn) : jobs) {
      if (outcome) outcomes.push(outcome)
    }
    this.deliver(outcomes, false)
  }

  protected deliver(outcomes: Outcome[], blocked: boolean): void {
    if (this.relay) this.relay.answer(outcomes, blocked)
    else if (this.caller) answer(this.caller, this.mode, outcomes, blocked)
  }

  #end(job: Job): void {
    job.done = true
    job.release()
    if (job.begun) this.hub.activity.leave()
    if (job.listener.role === Role.Handler) this.countDown()
  }

  #outcomeOf(
    job: Job,
    ok: boolean,
    value: unknown,
    startedAt: number,
    durationMs: number,
  ): Outcome {
    const handler = job.listener.name
    const thread = job.place
    startedAt ||= this.timestamp
    return ok
      ? { handler, thread, startedAt, durationMs, ok, value }
      : { handler, thread, startedAt, durationMs, ok, error: value }
  }
}
