import { Activity } from '../core/calls/activity.js'
import { check } from '../base/checks.js'
import { closedError, type BusError } from '../base/errors.js'
import type { EventType } from '../core/events/events.js'
import { isLifecycle } from '../core/events/lifecycle.js'
import { Role, type ListenerInfo } from '../core/handlers/listener.js'
import { Backlog } from '../scheduling/backlog.js'
import type { Adopt } from '../scheduling/batch.js'
import { InFlight } from '../scheduling/in-flight.js'
import { Stage, type RemoteJob } from '../scheduling/job.js'
import { Overflow } from '../scheduling/overflow.js'
import type { PageLag } from '../scheduling/page-lag.js'
import { Placement } from '../scheduling/placement.js'
import { RemoteListener } from '../scheduling/remote-listener.js'
import { Scheduler } from '../scheduling/scheduler.js'
import type { Source } from '../transports/dial.js'
import { createHandle, Readiness } from '../core/calls/host-handle.js'
import { Phase, Pool } from '../threads/pool.js'
import type { Settings } from '../threads/settings.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import type { Host, HostState } from '../threads/types.js'
import type { Copy } from '../wire/index.js'
import { Status } from '../wire/records.js'
import { Admission } from './admission.js'
import { Conversation, type RecordServices } from './conversation.js'
import { Endings, type EndServices } from './endings.js'
import { KillClock } from './kill-clock.js'
import { HostListeners } from './listeners.js'
import { ThreadListeners } from './thread-listeners.js'

/** What a host needs of its bus. */
export interface HostServices extends RecordServices, EndServices<WorkerHost> {
  readonly adopt: Adopt
  readonly lag: PageLag
  /** A host counts there for as long as it has work. */
  readonly activity: Activity
  readonly tracing: { readonly tracer: unknown }
  /** A backlog has shrunk. */
  onRoom(): void
  announce(event: EventType, payload: unknown): void
  onListenerChange(listener: RemoteListener<WorkerHost>): void
}

/** Joins one pool of threads to the scheduling of its work. */
export class WorkerHost {
  readonly activity: Activity
  readonly pool: Pool
  readonly backlog: Backlog
  readonly scheduler: Scheduler
  readonly overflow: Overflow
  readonly placement: Placement
  readonly listeners: HostListeners<WorkerHost>
  readonly endings: Endings<WorkerHost>
  /** The listener of a job that holds an event's place until the real ones are known. */
  readonly placeholder: RemoteListener<WorkerHost>
  /** What users hold. */
  readonly handle: Host
  /** The events whose definitions it keeps in use. */
  readonly claimed: EventType[] = []
  readonly #services: HostServices
  /** By slot index. */
  readonly #conversations: Conversation[] = []
  readonly #readiness = new Readiness()
  readonly #admission = new Admission()

  /** `rank` orders hosts as they were added; the page has 0. */
  constructor(
    readonly settings: Settings,
    readonly rank: number,
    source: Source,
    init: unknown,
    services: HostServices,
  ) {
    const { name, min, max, lazy } = settings
    // With no thread to start, it is as ready as it will be.
    const isReadyAtOnce = !min && !lazy
    const inFlightOf = ({ index }: Thread): InFlight => scheduler.inFlight[index]!
    const backlog = (this.backlog = new Backlog(
      settings.overflow === 'drop-oldest',
      services.adopt,
      services.onRoom,
    ))
    const scheduler = (this.scheduler = new Scheduler(backlog, settings, services.lag, {
      hasSeveral: (tag) => this.listeners.hasSeveral(tag, settings.perHandler),
      onGiven: (slot, listener, hookOf) => this.#onGiven(slot, listener, hookOf),
      isTraced: () => services.tracing.tracer !== undefined,
      onBacklog: () => min < max && pool.grow((slot) => backlog.hasWorkFor(slot)),
    }))
    const pool: Pool = (this.pool = new Pool(settings, rank, source, init, services.copier, {
      countJobs: (thread) => inFlightOf(thread).count,
      hasWork: (thread) => inFlightOf(thread).hasWork,
      hasOnlyStreams: (thread) => inFlightOf(thread).count <= inFlightOf(thread).streams.size,
      watchJobs: (thread) => inFlightOf(thread).watchJobs(),
      onDrain: (slot) => {
        for (const job of [...inFlightOf(slot.thread!).owed(), ...backlog.addressedTo(slot)])
          if (job.queue) scheduler.giveNow(job, slot)
      },
      isFree: (thread) => !inFlightOf(thread).jobs,
      spread: (addSlots) => {
        const handlers = this.listeners.handlers()
        // The methods of a service share an object, and so a thread.
        const groups = [...new Set(handlers.map(({ group }) => group.id))]
        addSlots(groups.length)
        const slotsByGroup = new Map(groups.map((id, index) => [id, pool.slots[index]]))
        for (const listener of handlers) listener.slot = slotsByGroup.get(listener.group.id)
      },
      onResume: () => scheduler.pump(),
      onCreate: (thread, slot) => this.#onCreate(thread, slot),
      onOpen: () => this.#onOpen(),
      onFrame: (thread, reader) => {
        services.lag.observe(reader.sentAt, Date.now())
        this.#conversations[thread.index]!.read(reader)
        scheduler.pump(thread)
        const slot = pool.slots[thread.index]!
        if (thread.isAskedToEnd && slot.jobsLeft > 0 && slot.thread === thread)
          if (settings.reconnects) pool.retirement.recycle(slot)
          else void this.handle.close()
        pool.retirement.review(slot)
        if (inFlightOf(thread).count) thread.expectReply()
      },
      onEnd: (thread, reason, error) => this.endings.onThreadEnd(inFlightOf(thread), reason, error),
      onMiss: (thread, error) => this.endings.onMiss(inFlightOf(thread), error),
      onStartFailed: (thread, error) => {
        this.endings.end(error, 'lost')
        if (!this.#readiness.isWatched || isReadyAtOnce) services.report(error, thread.name)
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
    this.overflow = new Overflow(backlog, scheduler, settings)
    this.placement = new Placement(pool.slots, min < max ? isIdle : undefined)
    this.listeners = new HostListeners<WorkerHost>(this, pool.slots, services.onListenerChange)
    this.placeholder = new RemoteListener<WorkerHost>(this, info as ListenerInfo, false)
    this.endings = new Endings<WorkerHost>(this, this.#readiness, services)
    this.handle = createHandle(name, this.#readiness, {
      shutdown: this.endings.shutdown,
      state: () => this.stateOf(pool.slots),
      recycle: () => this.#recycle(typeof source === 'function' && !settings.reconnects),
      dismiss: () => this.endings.dismiss(),
    })
    if (isReadyAtOnce) this.#readiness.settle()
  }

  /** Set once it takes no more jobs: what they then fail with. */
  get refusal(): BusError | undefined {
    return this.endings.refusal
  }

  get isClosing(): boolean {
    return this.endings.shutdown.hasBegun
  }

  get isRunning(): boolean {
    return this.pool.phase === Phase.Running
  }

  /** The state of the host, or of the thread in one of its slots. */
  stateOf(slots: Slot[]): HostState {
    const { phase } = this.pool
    if (phase === Phase.Ended) return this.refusal!.code === 'CLOSED' ? 'closed' : 'failed'
    if (this.isClosing) return 'closing'
    if (phase !== Phase.Running) return phase === Phase.Idle ? 'idle' : 'starting'
    const live = slots.filter(({ failure }) => !failure)
    if (live.some(({ isRestarting }) => isRestarting)) return 'restarting'
    if (live.some(({ thread }) => thread?.isStarting === false)) return 'ready'
    return live.some(({ thread }) => thread) ? 'starting' : live.length ? 'idle' : 'failed'
  }

  /** Whether it takes new events from this sender. While closing, only what its own work causes. */
  admits(sender: Thread | undefined): boolean {
    return !this.refusal && (!this.isClosing || sender?.hostRank === this.rank)
  }

  /** The slot of a thread, if that is one of its own. */
  slotOf(thread: Thread | undefined): Slot | undefined {
    return thread?.hostRank === this.rank ? this.pool.slots[thread.index] : undefined
  }

  /**
   * The slot of a thread that waits for this call while it takes no work: it is starting, or on its
   * way out. It would wait for ever for a job that was queued for it.
   */
  stuckSlot(waiter: Thread | undefined): Slot | undefined {
    const slot = this.slotOf(waiter)
    return slot?.thread === waiter && !slot?.readyThread ? slot : undefined
  }

  /** Whether the thread that a job is pinned to has had another of the same event. */
  isOwed({ slot, call }: RemoteJob): boolean {
    return !!slot && !!this.scheduler.inFlight[slot.index]?.events.has(call)
  }

  /** A job's turn has come. `waiter` is the thread that awaits it, if one does. */
  accept(job: RemoteJob, waiter: Thread | undefined): void {
    const { call, listener, slot } = job
    if (listener.role === Role.Receiver) {
      waiter = slot!.thread
      if (!this.#admission.admits(job, this.scheduler.inFlight[slot!.index]!, this.isClosing))
        return call.settle(job, Status.Failed, closedError(`Thread "${slot!.name}"`))
      this.#admission.rank(job)
    } else if (listener.role !== Role.Observer) this.#admission.onQueued(call)
    const stuck = this.stuckSlot(waiter)
    if (stuck && (slot ?? stuck) === stuck && listener.slots.has(stuck))
      return this.scheduler.giveNow(job, stuck)
    const isUnsendable = call.copy.isLost && !listener.isPlaceholder
    const refusal = this.refusal ?? slot?.failure ?? (isUnsendable && call.copy.refusal(call.tag))
    if (refusal) return call.settle(job, Status.Failed, refusal)
    // A planned end never falls between the jobs of one event.
    if (slot && !slot.readyThread && this.isOwed(job)) this.scheduler.giveNow(job, slot)
    else this.backlog.add(job)
  }

  /** Sends an accepted job on its way. This is apart, so that an event's jobs can share a frame. */
  send(job: RemoteJob): void {
    if (job.listener.isPlaceholder) this.pool.start()
    this.scheduler.onAdded(job.listener, job.slot, job.call.id)
    this.overflow.shed(job)
  }

  /** Accepts and sends a plain emit for one handler, which needs no job. */
  emit(listener: RemoteListener, id: number, timestamp: number, copy: Copy): void {
    const slot = this.placement.slotFor(listener, undefined)
    this.activity.enter()
    this.#admission.onQueuedByPage(id)
    this.backlog.addEmit(listener, slot, id, timestamp, copy)
    this.scheduler.onAdded(listener, slot, id)
  }

  cancel(job: RemoteJob, reason: unknown): void {
    const { thread, stage } = job
    if (!thread || thread.link.closed || stage === Stage.Ended) return
    this.#conversations[thread.index]!.cancel(job, reason)
    this.pool.retirement.reviewSoon()
  }

  async #recycle(isSpawned: boolean): Promise<void> {
    check(isSpawned, 'a host to recycle', 'spawned', 'attached')
    if (!this.refusal) await this.pool.recycle()
    if (this.refusal) throw this.refusal
  }

  #onCreate(thread: Thread, slot: Slot): void {
    const services = this.#services
    const all = this.scheduler.inFlight
    const { index } = slot
    const inFlight = new InFlight(
      thread,
      slot,
      all[index]?.completed ?? 0,
      this.backlog,
      services.adopt,
    )
    const listeners = new ThreadListeners(slot, this.listeners)
    const killClock = new KillClock(this.settings.killAfter)
    all[index] = inFlight
    this.#conversations[index] = new Conversation(
      inFlight,
      listeners,
      this.activity,
      killClock,
      services,
    )
    if (this.isRunning) this.listeners.onThreadStart(slot)
  }

  #onOpen(): void {
    this.#readiness.settle()
    this.listeners.sweep()
    this.scheduler.gather(() => this.#services.onHostChange(this))
  }

  #onGiven(slot: Slot, listener: RemoteListener, hookOf: Thread | undefined): void {
    if (listener.once) this.listeners.spend(listener, slot)
    // What comes of a start or an end must not use up a thread, or each would cause the next.
    const isRoutine = isLifecycle(listener.tag) || !!this.slotOf(hookOf)
    this.pool.retirement.onJobs(slot, +(listener.role === Role.Handler && !isRoutine))
  }
}
