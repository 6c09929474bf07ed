import { Activity } from '../core/activity.js'
import { check } from '../core/checks.js'
import { closedError, type BusError } from '../core/errors.js'
import type { EventType } from '../core/events.js'
import { isLifecycle } from '../core/lifecycle.js'
import { Role, type ListenerInfo } from '../core/listener.js'
import { Backlog } from '../scheduling/backlog.js'
import type { BatchEvents } from '../scheduling/batch.js'
import type { InFlight } from '../scheduling/in-flight.js'
import { Intake } from '../scheduling/intake.js'
import type { RemoteJob } from '../scheduling/job.js'
import { Placement } from '../scheduling/placement.js'
import { RemoteListener } from '../scheduling/remote-listener.js'
import { Scheduler } from '../scheduling/scheduler.js'
import type { Source } from '../threads/connection.js'
import { Phase, Pool } from '../threads/pool.js'
import type { Settings } from '../threads/settings.js'
import { Shutdown } from '../threads/shutdown.js'
import type { Slot } from '../threads/slot.js'
import type { StopReason, Thread } from '../threads/thread.js'
import type { Host, HostState } from '../threads/types.js'
import { JobFlag, Status } from '../wire/records.js'
import { Conversation, type RecordServices } from './conversation.js'
import { HostListeners } from './listeners.js'

/** What a host needs of its bus. */
export interface HostServices extends RecordServices, Pick<BatchEvents, 'adopt'> {
  /** A host counts there for as long as it has work. */
  readonly activity: Activity
  readonly tracing: { readonly tracer: unknown }
  /** A backlog has shrunk. */
  onRoom(): void
  announce(event: EventType, payload: unknown): void
  onListenerChange(listener: RemoteListener<WorkerHost>): void
  /** The host has become ready, is closing, or has ended. */
  onHostChange(host: WorkerHost): void
}

/** Joins one pool of threads to the scheduling of its work. */
export class WorkerHost {
  readonly activity: Activity
  readonly pool: Pool
  readonly backlog: Backlog
  readonly scheduler: Scheduler
  readonly intake: Intake
  readonly placement: Placement
  readonly listeners: HostListeners<WorkerHost>
  readonly shutdown = new Shutdown(
    () => this.#closeGently(),
    () => this.#end(this.#closedError(), 'terminated'),
  )
  /** The listener of a job that holds an event's place until the real ones are known. */
  readonly placeholder: RemoteListener<WorkerHost>
  /** What users hold. */
  readonly handle: Host
  /** Set once it takes no more jobs: what they then fail with. */
  refusal: BusError | undefined
  #lostHandlers: readonly RemoteListener<WorkerHost>[] = []
  readonly #services: HostServices
  /** By slot index. */
  readonly #conversations: Conversation[] = []
  #settleReady!: (failure?: BusError) => void
  #isReadyWatched = false

  /** `rank` orders hosts as they were added; the page has 0. */
  constructor(
    readonly settings: Settings,
    readonly rank: number,
    source: Source,
    init: unknown,
    services: HostServices,
  ) {
    const { name, min, max, lazy } = settings
    const inFlightOf = ({ index }: Thread): InFlight => scheduler.inFlight[index]!
    const backlog = (this.backlog = new Backlog(services.onRoom))
    const scheduler = (this.scheduler = new Scheduler(backlog, settings, services.lag, {
      hasSeveral: (tag) => this.listeners.hasSeveral(tag, settings.perHandler),
      onGiven: (slot, listener) => this.#onGiven(slot, listener),
      unroll: (repeats) => {
        if (services.tracing.tracer) repeats.trace()
        return this.intake.unroll(repeats, true)
      },
      onBacklog: () => min < max && pool.grow((slot) => backlog.hasWorkFor(slot)),
    }))
    const pool: Pool = (this.pool = new Pool(settings, rank, source, init, services.copier, {
      countJobs: (thread) => inFlightOf(thread).count,
      findWanted: (thread) => inFlightOf(thread).wanted,
      isFree: (thread) => !inFlightOf(thread).jobs,
      spread: (addSlots) => {
        const handlers = this.listeners.handlers()
        addSlots(handlers.length)
        handlers.forEach((listener, index) => (listener.slot = pool.slots[index]))
      },
      onResume: () => scheduler.pump(),
      onCreate: (thread, slot) => this.#onCreate(thread, slot),
      onOpen: () => this.#onOpen(),
      onFrame: (thread, reader) => {
        this.#conversations[thread.index]!.read(reader)
        scheduler.pump(thread)
        pool.retirement.review(pool.slots[thread.index]!)
        if (inFlightOf(thread).count) thread.expectReply()
      },
      onEnd: (thread, reason, error) => this.#onThreadEnd(inFlightOf(thread), reason, error),
      onStartFailed: (thread, error) => {
        this.#end(error, 'lost')
        if (!this.#isReadyWatched) services.report(error, thread.name)
      },
      report: services.report,
      announce: services.announce,
    }))
    const isIdle = (slot: Slot): boolean => scheduler.isFree(slot) && !backlog.hasWorkFor(slot)
    const info = { role: Role.Handler, name, priority: -Number.MAX_VALUE, order: 0 }
    this.#services = services
    this.activity = new Activity((isBusy) => {
      if (isBusy) services.activity.enter()
      else services.activity.leave()
      pool.setHasWork(isBusy)
    })
    this.intake = new Intake(backlog, scheduler, settings, this.activity, services.adopt)
    this.placement = new Placement(pool.slots, min < max ? isIdle : undefined)
    this.listeners = new HostListeners<WorkerHost>(this, pool.slots, services.onListenerChange)
    this.placeholder = new RemoteListener<WorkerHost>(this, info as ListenerInfo, false)
    this.handle = this.#createHandle(typeof source === 'function')
    // With no thread to start, it is as ready as it will be.
    if (!min && !lazy) this.#settleReady()
  }

  get isRunning(): boolean {
    return this.pool.phase === Phase.Running
  }

  /** The state of the host, or of the thread in one of its slots. */
  stateOf(slots: Slot[]): HostState {
    const { phase } = this.pool
    if (phase === Phase.Ended) return this.refusal!.code === 'CLOSED' ? 'closed' : 'failed'
    if (this.shutdown.hasBegun) return 'closing'
    if (phase !== Phase.Running) return phase === Phase.Idle ? 'idle' : 'starting'
    const live = slots.filter(({ failure }) => !failure)
    if (live.some(({ isRestarting }) => isRestarting)) return 'restarting'
    if (live.some(({ thread }) => thread?.isStarting === false)) return 'ready'
    return live.some(({ thread }) => thread) ? 'starting' : live.length ? 'idle' : 'failed'
  }

  /** Whether it takes new events from this sender. While closing, only what its own work causes. */
  admits(sender: Thread | undefined): boolean {
    return !this.refusal && (!this.shutdown.hasBegun || sender?.hostRank === this.rank)
  }

  /** The handlers that it had for a tag when it failed for good, until the app closes it. */
  lostHandlersOf(tag: string): RemoteListener<WorkerHost>[] {
    return this.#lostHandlers.filter((it) => it.tag === tag && !isLifecycle(tag))
  }

  /** The slot of a thread, if that is one of its own. */
  slotOf(thread: Thread | undefined): Slot | undefined {
    return thread?.hostRank === this.rank ? this.pool.slots[thread.index] : undefined
  }

  /** A job's turn has come. */
  accept(job: RemoteJob): void {
    const { call, slot } = job
    const isUnsendable = call.copy.isLost && !job.isPlaceholder
    const refusal = this.refusal ?? slot?.failure ?? (isUnsendable && call.copy.refusal(call.tag))
    if (refusal) return call.settle(job, Status.Failed, refusal)
    // A thread that is starting, or is finishing its last jobs, would wait for itself for ever.
    const own = job.flags & JobFlag.Reply && this.slotOf(call.sender)
    const isStuck = own && !own.readyThread && own.thread === call.sender && !own.teardown
    if (
      !isStuck ||
      (slot ?? own) !== own ||
      !job.listener.slots.has(own) ||
      (!slot && own.isComing)
    )
      return this.intake.add(job)
    this.scheduler.give(job, this.scheduler.inFlight[own.index]!)
    call.sender!.link.flush()
  }

  cancel(job: RemoteJob, reason: unknown): void {
    const { thread, hasEnded } = job
    if (!thread || thread.link.closed || hasEnded) return
    this.#conversations[thread.index]!.cancel(job, reason)
    this.pool.retirement.reviewSoon()
  }

  #createHandle(isSpawned: boolean): Host {
    const ready = new Promise<void>((resolve, reject) => {
      this.#settleReady = (failure) => (failure ? reject(failure) : resolve())
    })
    ready.catch(() => {})
    const state = (): HostState => this.stateOf(this.pool.slots)
    const watch = (): boolean => (this.#isReadyWatched = !!this.settings.min || this.settings.lazy)
    const forget = (): unknown => (this.#lostHandlers = [])
    return {
      name: this.settings.name,
      get state() {
        return state()
      },
      get ready() {
        watch()
        return ready
      },
      recycle: async () => {
        check(isSpawned, 'a host to recycle', 'spawned', 'attached')
        if (!this.refusal) await this.pool.recycle()
        if (this.refusal) throw this.refusal
      },
      close: (options) => {
        forget()
        return this.shutdown.close(options)
      },
      terminate: () => {
        forget()
        this.shutdown.terminate()
      },
    }
  }

  #onCreate(thread: Thread, slot: Slot): void {
    const inFlight = this.scheduler.addThread(thread, slot)
    this.#conversations[slot.index] = new Conversation(inFlight, this.listeners, this.#services)
    if (this.isRunning) this.listeners.onThreadStart(slot)
  }

  #onOpen(): void {
    this.#settleReady()
    this.listeners.sweep()
    this.scheduler.gather(() => this.#services.onHostChange(this))
  }

  #onGiven(slot: Slot, listener: RemoteListener | undefined): void {
    const isCounted = listener?.role === Role.Handler && !isLifecycle(listener.tag)
    if (listener?.once) this.listeners.spend(listener, slot)
    slot.thread!.expectReply()
    this.pool.retirement.onJobs(slot, +isCounted)
  }

  #onThreadEnd(inFlight: InFlight, reason: StopReason, error: BusError | undefined): void {
    const { thread, slot } = inFlight
    const [unstarted, lost] = this.#letGo(inFlight, error)
    for (const work of unstarted.reverse()) this.backlog.putBack(work, slot)
    const isUnheard = reason === 'lost' && lost.every(({ done }) => done)
    if (slot.isVacant && !this.backlog.hasWorkFor(slot)) this.placement.forget(slot)
    if (this.pool.slots.every(({ failure }) => failure) && !this.refusal) this.#end(error!, reason)
    else if (slot.failure) this.intake.fail(error, slot)
    for (const job of lost) job.call.settle(job, Status.Failed, error)
    thread.abandonStreams(error)
    // A loss that failed no job would otherwise pass unseen.
    if (isUnheard) this.#services.report(error, thread.name)
    this.listeners.sweep()
    this.scheduler.pump()
  }

  #letGo(inFlight: InFlight, error: BusError | undefined): ReturnType<InFlight['close']> {
    const { slot } = inFlight
    this.listeners.onThreadEnd(slot, error)
    return inFlight.close(!slot.failure && !this.refusal)
  }

  async #closeGently(): Promise<void> {
    this.#services.onHostChange(this)
    await this.activity.idle(false)
    this.refusal ??= this.#closedError()
    await this.pool.tearDown()
    this.#end(this.refusal, 'closed')
  }

  #closedError(): BusError {
    const { name } = this.settings
    return Object.assign(closedError(`Host "${name}"`), { host: name })
  }

  /** The one way out: whatever is still pending fails with `error`. */
  #end(error: BusError, reason: StopReason): void {
    if (this.pool.phase === Phase.Ended) return
    if (this.isRunning && !this.shutdown.hasBegun) this.#lostHandlers = this.listeners.handlers()
    this.refusal = error
    this.#settleReady(error)
    const threads = this.pool.end()
    const jobs = threads.flatMap(
      ({ index }) => this.#letGo(this.scheduler.inFlight[index]!, error)[1],
    )
    this.listeners.clear()
    for (const job of jobs) job.call.settle(job, Status.Failed, error)
    this.intake.fail(error)
    for (const thread of threads) thread.abandonStreams(error)
    this.#services.onHostChange(this)
    this.pool.announceStops(reason)
    this.shutdown.finish()
  }
}
