import { BusError } from '../base/errors.js'
import { judgeAfter } from '../transports/judging.js'
import { Role } from '../core/handlers/listener.js'
import { answer, Mode, type Caller, type Outcome } from '../core/events/results.js'
import { after, sendingTime, type Cancel } from '../base/timing.js'
import { unwrap } from '../base/transfer.js'
import type { CallOptions } from '../core/events/types.js'
import type { Delivery, Job } from '../scheduling/job.js'
import { Payload } from '../scheduling/payload.js'
import type { WorkerHost } from '../hosts/host.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import type { Copy } from '../wire/index.js'
import { JobFlag, Status, ToWorker } from '../wire/records.js'
import { HostJob } from './host-job.js'
import { flagsOf, type Origin } from './origin.js'
import { byRunningOrder, type HostListener, type Route } from './route.js'
import type { TracedEvent, TraceStatus, Tracing } from './tracing.js'

const NO_JOBS: Job[] = []

export function byTurn(a: Job, b: Job): number {
  return a.level - b.level || byRunningOrder(a.listener, b.listener)
}

/** What a call needs of its bus. */
export interface CallServices {
  readonly tracing: Tracing
  report(error: unknown, thread: string, tag?: string, handler?: string): void
  /** The call has ended. */
  onEnd(call: Call): void
}

/**
 * One sent event: its jobs, and the one place where each of them ends. As it stands it starts them
 * all at once, for `emit` and `dispatchParallel`.
 */
export class Call implements Delivery, TracedEvent {
  readonly route: Route
  readonly mode: Mode
  readonly tag: string
  readonly version: number
  readonly id: number
  readonly options: CallOptions | undefined
  readonly origin: Origin
  readonly sentAt: number
  readonly timestamp: number
  readonly flags: number
  readonly copy = new Payload()
  payload: unknown
  jobs: Job[] = NO_JOBS
  /** The one host whose handlers get it, if it names one. */
  to: WorkerHost | undefined = undefined
  /** The level of the bus itself, which is the number of scopes on the way there. */
  busLevel = 0
  disarm: Cancel | undefined = undefined
  /** A handler has had it. */
  isHandled = false
  protected readonly services: CallServices
  protected readonly caller: Caller | undefined
  /** Unfinished handlers and placeholders, and one more until the launch is over. */
  protected open = 1
  /** The same with observers and watchers. The payload is kept until this is 0. */
  #unfinished = 1
  protected isStopped = false
  protected isCancelled = false
  /** The latest job to have outrun its `runTimeout`. */
  #overdue: Job | undefined

  constructor(
    services: CallServices,
    route: Route,
    id: number,
    mode: Mode,
    { tag, version }: { tag: string; version: number },
    payload: unknown,
    options: CallOptions | undefined,
    caller: Caller | undefined,
    origin: Origin,
  ) {
    const isTraced = services.tracing.tracer !== undefined
    this.services = services
    this.route = route
    this.mode = mode
    this.tag = tag
    this.version = version
    this.id = id
    this.options = options
    this.payload = payload
    this.caller = caller
    this.origin = origin
    this.sentAt = origin.sentAt || sendingTime(isTraced)
    this.timestamp = Math.floor(this.sentAt)
    this.flags = flagsOf(mode, options, origin) | (isTraced ? JobFlag.Tracing : 0)
  }

  get sender(): Thread | undefined {
    return this.origin.relay?.thread
  }

  get senderNumber(): number {
    return this.origin.relay!.number
  }

  get hookOf(): Thread | undefined {
    return this.origin.hookOf
  }

  get source(): string {
    return this.sender?.name ?? 'main'
  }

  /** A callback or a handle has one party, so an exchange through those adds nothing to a chain. */
  get depth(): number {
    const { depth } = this.origin
    return depth && depth - +(this.options?.address !== undefined)
  }

  get causeId(): number {
    return this.origin.causeId
  }

  get ahead(): number {
    return this.mode >= Mode.Stream ? this.options!.ahead! : 0
  }

  get isSuspended(): boolean {
    return false
  }

  /** Its handler is chosen, and may be chosen again: a request that has no address. */
  get mayChoose(): boolean {
    return this.mode >= Mode.Request && this.options?.address === undefined
  }

  get mayFallBack(): boolean {
    return this.mayChoose && this.route.remoteCount > 1
  }

  get isBookkeeping(): boolean {
    return this.mode === Mode.Request && !this.mayChoose
  }

  /** The worker thread that awaits it, itself or through a handler on the page. */
  get waiter(): Thread | undefined {
    return this.mode === Mode.Emit ? undefined : this.origin.waiter
  }

  get isAwaitedByWorker(): boolean {
    return this.sender !== undefined && this.mode !== Mode.Emit
  }

  /** Those that have yet to be replaced by real jobs. */
  get placeholders(): HostJob[] {
    return (this.jobs as HostJob[]).filter((job) => job.listener.isPlaceholder && !job.done)
  }

  add(job: Job): void {
    // An array that starts empty reserves room for 17, and most events have one job.
    if (this.jobs.length) this.jobs.push(job)
    else this.jobs = [job]
    this.#unfinished++
    if (job.listener.role >= Role.Handler) this.open++
  }

  /** Starts the jobs that have been added. */
  launch(): void {
    this.startAll()
    this.countDown()
    this.#leave()
  }

  /** In place of a launch: it stands for an emit that is under way, and has this one job. */
  adopt(listener: HostListener, slot: Slot | undefined, copy: Copy): HostJob {
    const job = new HostJob(this, 0, listener, slot)
    this.jobs = [job]
    this.copy.set(copy)
    job.isDue = true
    return job
  }

  /** A placeholder's host is ready, and the jobs from index `from` on take its place. */
  replace(placeholder: Job, from: number): void {
    const to = this.jobs.length
    this.settle(placeholder, Status.Skipped)
    this.start(from, to)
  }

  /** Ends it early: every unfinished handler fails with the reason. */
  cancel(reason: unknown, isChosen: boolean): void {
    if (this.isCancelled || !this.open) return
    this.isCancelled = true
    const jobs = this.jobs.filter(({ done, listener }) => !done && listener.role >= Role.Handler)
    // Nobody awaits an `emit`, and a sender that cancels one needs no report of it.
    if (isChosen && this.mode === Mode.Emit) this.drop(jobs, reason)
    else for (const job of jobs) this.fail(job, reason)
  }

  fail(job: Job, reason: unknown): void {
    if (job.done) return
    this.settle(job, Status.Failed, reason)
    job.abort(reason)
  }

  drop(jobs: readonly Job[], error: unknown, isCounted?: boolean): void {
    if (jobs.length && !isCounted) this.route.dropped++
    for (const job of jobs) {
      if (job.done) continue
      this.#conclude(job, 'dropped', error, 0, 0)
      job.abort(error)
    }
  }

  onBegin(job: Job, startedAt: number): void {
    const ms = this.options?.runTimeout
    if (job.done || job.listener.role < Role.Handler) return
    this.services.tracing.tracer?.onBegin(this, job, startedAt)
    if (ms === undefined) return
    const { tag } = this
    const link = (job as Partial<HostJob>).thread?.link
    const expire = (): void => {
      const message = `"${tag}" ran for over ${ms} ms on ${job.place}.`
      this.#overdue = job
      this.onRunTimeout(job, new BusError('TIMEOUT', message, { tag }))
    }
    job.cancelTimer = link ? judgeAfter(ms, link, expire) : after(ms, expire)
  }

  settle(job: Job, status: Status, value?: unknown, startedAt = 0, durationMs = 0): void {
    if (job.done) return
    if (status === Status.Skipped) return this.#end(job)
    const { role, name } = job.listener
    const { relay } = this.origin
    const isAwaited = role >= Role.Handler && this.mode !== Mode.Emit
    let ok = status !== Status.Failed
    try {
      if (isAwaited && ok) value = relay ? relay.keep(status, value) : unwrap(value)
    } catch (error) {
      ok = false
      value = error
    }
    if (!ok && role >= Role.Handler) this.route.failed++
    this.#conclude(job, ok ? 'ok' : 'failed', value, startedAt, durationMs)
    if (!ok && !isAwaited) this.services.report(value, job.place, this.tag, name)
  }

  progress(job: Job, value: unknown): void {
    if (job.done || !(this.flags & JobFlag.Progress)) return
    const { relay } = this.origin
    try {
      if (relay) relay.pass(ToWorker.Progress, value)
      else this.options!.onProgress!(unwrap(value))
    } catch (error) {
      this.services.report(error, job.place, this.tag, job.listener.name)
    }
  }

  /** Only a stream has items. */
  item(_job: Job, _value: unknown): number {
    return 0
  }

  stop(job: Job): void {
    if (!job.done) this.isStopped = true
  }

  /** Middleware has stopped it, before it had any job. */
  block(): void {
    this.route.blocked++
    this.services.tracing.tracer?.onEnd(this, 'blocked')
    this.copy.release()
    this.deliver([], true)
  }

  protected onRunTimeout(job: Job, error: BusError): void {
    this.fail(job, error)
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
    for (let at = from; at < to; at++) if (jobs[at] instanceof HostJob) remote++
    if (remote) {
      for (let at = from; at < to; at++) if (jobs[at] instanceof HostJob) this.#begin(jobs[at]!)
      for (let at = from; at < to; at++) (jobs[at] as Partial<HostJob>).send?.()
    }
    if (remote < to - from) for (let at = from; at < to; at++) this.#begin(jobs[at]!)
  }

  /** A handler or a placeholder has ended, or the launch has. */
  protected countDown(): void {
    if (--this.open) return
    if (!this.isHandled) {
      this.route.unhandled++
      this.services.tracing.tracer?.onEnd(this, 'unhandled')
    }
    this.disarm?.()
    this.services.onEnd(this)
    if (!this.caller && !this.origin.relay?.flags) return
    const { jobs } = this
    const outcomes: Outcome[] = []
    // A host that was still starting added its jobs late.
    for (const { outcome } of jobs.length > 1 ? [...jobs].sort(byTurn) : jobs) {
      if (outcome) outcomes.push(outcome)
    }
    this.deliver(outcomes, false)
  }

  protected deliver(outcomes: Outcome[], blocked: boolean): void {
    if (this.caller) answer(this.caller, this.mode, outcomes, blocked)
    else this.origin.relay?.answer(outcomes, blocked)
  }

  #begin(job: Job): void {
    if (job.isDue || job.done) return
    const { tag, version } = this
    const { listener } = job
    // Observers and placeholders take any version.
    if (listener.version !== version && listener.tag === tag) {
      const message =
        `"${listener.name}" on ${job.place} was built for version ${listener.version} of "${tag}", ` +
        `and the event is version ${version}. Reload, or clear the cached worker.`
      return this.settle(job, Status.Failed, new BusError('VERSION_MISMATCH', message, { tag }))
    }
    job.isDue = true
    job.begin(this.waiter)
  }

  /** A job has come to an outcome. */
  #conclude(
    job: Job,
    status: TraceStatus,
    value: unknown,
    startedAt: number,
    durationMs: number,
  ): void {
    const ok = status === 'ok'
    if (job.listener.role >= Role.Handler) {
      const isCutShort = !ok && (this.isCancelled || job === this.#overdue)
      const error = ok ? undefined : value
      this.isHandled = true
      this.services.tracing.tracer?.onEnd(
        this,
        isCutShort ? 'cancelled' : status,
        job,
        error,
        startedAt,
        durationMs,
      )
      if (this.mode !== Mode.Emit) {
        const handler = job.listener.name
        const thread = job.place
        startedAt = Math.floor(startedAt) || this.timestamp
        job.outcome = ok
          ? { handler, thread, startedAt, durationMs, ok, value }
          : { handler, thread, startedAt, durationMs, ok, error }
      }
    }
    this.#end(job)
  }

  #end(job: Job): void {
    job.done = true
    job.cancelTimer?.()
    job.release()
    if (job.listener.role >= Role.Handler) this.countDown()
    this.#leave()
  }

  #leave(): void {
    if (--this.#unfinished) return
    this.copy.release()
    for (const job of this.jobs) (job as Partial<HostJob>).onCallEnd?.()
  }
}
