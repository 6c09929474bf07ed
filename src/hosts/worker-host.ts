import { describe } from '../core/checks.js'
import { BusError, closedError } from '../core/errors.js'
import { lifecycle } from '../core/lifecycle.js'
import { Role, type ListenerInfo } from '../core/listener.js'
import { after } from '../core/timing.js'
import { Status } from '../wire/records.js'
import type { Snapshot } from '../wire/index.js'
import { Activity } from './activity.js'
import { dismiss, type Source } from '../threads/connection.js'
import type { Owner } from './owner.js'
import type { RemoteJob } from './remote-job.js'
import { RemoteListener } from './remote-listener.js'
import { Restarts } from './restarts.js'
import { Roster } from './roster.js'
import { Scheduler } from './scheduler.js'
import type { Settings } from './settings.js'
import { Shutdown } from './shutdown.js'
import { Slot } from './slot.js'
import { Thread, type StopReason } from './thread.js'
import type { Host, HostState } from './types.js'

export const enum Phase {
  Idle,
  Starting,
  Running,
  Ended,
}

/** Starts a host's threads, replaces those that are lost, and ends them. */
export class WorkerHost {
  readonly name: string
  readonly slots: Slot[] = []
  readonly roster: Roster = new Roster(this)
  readonly scheduler: Scheduler = new Scheduler(this)
  readonly activity = new Activity()
  readonly shutdown = new Shutdown(
    () => this.#closeGently(),
    () => this.#end(this.#closedError(), 'terminated'),
  )
  /** Stands for the listeners that are not known yet, in a ticket. */
  readonly standIn: RemoteListener
  /** What users hold. */
  readonly handle: Host
  phase = Phase.Idle
  /** Set once it takes no more jobs: what they then fail with. */
  refusal: BusError | undefined
  lastLoss: BusError | undefined
  readonly #source: Source
  readonly #restarts = new Restarts()
  readonly #init: Snapshot | undefined
  #settleReady!: (failure?: BusError) => void
  #isReadyWatched = false
  #hasSpread = false

  /** `rank` orders hosts as they were added; the page has 0. */
  constructor(
    readonly owner: Owner,
    readonly settings: Settings,
    readonly rank: number,
    source: Source,
    init: unknown,
  ) {
    const name = (this.name = settings.name)
    const standIn = { role: Role.Handler, name, priority: -Number.MAX_VALUE, order: 0 }
    this.standIn = new RemoteListener(this, standIn as ListenerInfo, false)
    this.#source = source
    try {
      this.#init = owner.copier.take(init, name, 'init')
    } catch (error) {
      // A bad `init` fails the start as a bad factory does.
      this.#source = () => {
        throw error
      }
    }
    const ready = new Promise<void>((resolve, reject) => {
      this.#settleReady = (failure) => (failure ? reject(failure) : resolve())
    })
    ready.catch(() => {})
    const state = (): HostState => this.stateOf(this.slots)
    const watch = (): boolean => (this.#isReadyWatched = true)
    this.handle = {
      name,
      get state() {
        return state()
      },
      get ready() {
        watch()
        return ready
      },
      close: this.shutdown.close,
      terminate: this.shutdown.terminate,
    }
  }

  /** The state of the host, or of the thread in one of its slots. */
  stateOf(slots: Slot[]): HostState {
    if (this.phase === Phase.Ended) return this.refusal!.code === 'CLOSED' ? 'closed' : 'failed'
    if (this.shutdown.hasBegun) return 'closing'
    if (this.phase !== Phase.Running) return this.phase === Phase.Idle ? 'idle' : 'starting'
    if (slots.every(({ failure }) => failure)) return 'failed'
    return slots.some(({ isComing }) => isComing) ? 'restarting' : 'ready'
  }

  /** Whether it takes new events from this sender. While closing, only what its own work causes. */
  admits(sender: Thread | undefined): boolean {
    return !this.refusal && (!this.shutdown.hasBegun || sender?.host === this)
  }

  start(): void {
    if (this.phase !== Phase.Idle) return
    this.phase = Phase.Starting
    this.#grow(this.settings.size)
  }

  onThreadReady(thread: Thread): void {
    if (this.phase === Phase.Running) return this.#open([thread])
    if (this.settings.perHandler && !this.#hasSpread) {
      this.#hasSpread = true
      const handlers = this.roster.all().filter(({ role }) => role === Role.Handler)
      this.#grow(handlers.length)
      handlers.forEach((listener, index) => (listener.slot = this.slots[index]))
    }
    if (this.slots.some(({ isComing }) => isComing)) return
    this.phase = Phase.Running
    this.#settleReady()
    this.#open(this.slots.map((slot) => slot.thread!))
  }

  onThreadLost(thread: Thread, reason: StopReason, cause: unknown, lastStarted: number): void {
    const details = { host: this.name, cause }
    const why = cause instanceof Error ? cause.message : describe(cause)
    if (this.phase === Phase.Starting) {
      const message = `Host "${this.name}" failed to start: ${why}`
      const error = new BusError('START_FAILED', message, details)
      this.#end(error, reason)
      if (!this.#isReadyWatched) this.owner.report(error, thread.name)
      return
    }
    const { slot } = thread
    const { restart } = this.settings
    const delay = this.refusal ? undefined : this.#restarts.take(restart)
    const fate = restart.limit && !this.refusal ? 'over its restart.limit' : 'not restarted'
    const message = `Thread "${thread.name}" was lost: ${why}. It is ${delay === undefined ? fate : 'being restarted'}; what it had begun is not run again.`
    const error = new BusError('WORKER_LOST', message, details)
    this.lastLoss = error
    const jobs = thread.end()
    if (delay === undefined) slot.failure = error
    else {
      slot.cancelRestart = after(delay, () => {
        slot.restarts++
        this.#fill(slot)
      })
    }
    const isFresh = (job: RemoteJob): boolean =>
      !slot.failure && job.number > lastStarted && job.canStartOver
    const lost = jobs.filter((job) => !isFresh(job))
    for (const job of jobs.filter(isFresh).reverse()) this.#putBack(job, slot)
    const isUnheard = reason === 'lost' && lost.every(({ done }) => done)

    if (this.slots.every(({ failure }) => failure) && !this.refusal) this.#end(error, reason)
    else if (slot.failure) this.scheduler.fail(slot.line.lists(), error)
    for (const job of lost) job.call.settle(job, Status.Failed, error)
    // A loss that failed no job would otherwise pass unseen.
    if (isUnheard) this.owner.report(error, thread.name)
    this.#resume()
    this.#announceStop(thread, reason)
  }

  #putBack(job: RemoteJob, slot: Slot): void {
    job.thread = undefined
    job.call.parcel.countOn()
    // Another thread may have started later jobs, so only the replacement can keep the order.
    job.slot = slot
    this.scheduler.queue.putBack(job)
  }

  #grow(size: number): void {
    for (let index = this.slots.length; index < size; index++) {
      this.slots.push(new Slot(`${this.name}#${index}`, index))
      this.#fill(this.slots[index]!)
    }
  }

  #fill(slot: Slot): void {
    slot.thread = new Thread(this, slot)
    slot.thread.start(this.#source, this.#init)
  }

  #open(threads: Thread[]): void {
    for (const thread of threads) thread.isReady = true
    this.#resume()
    this.owner.onHostChange(this)
    for (const thread of threads) {
      if (!thread.isReady) continue
      thread.wasAnnounced = true
      this.owner.announce(lifecycle.started, { host: this.name, thread: thread.name })
    }
  }

  #resume(): void {
    this.roster.sweep()
    this.scheduler.pump()
  }

  async #closeGently(): Promise<void> {
    await this.activity.idle(false)
    this.refusal ??= this.#closedError()
    for (const slot of this.slots) slot.cancelRestart?.()
    await Promise.all(this.slots.map((slot) => slot.thread?.tearDown()))
    this.#end(this.refusal, 'closed')
  }

  #closedError(): BusError {
    return Object.assign(closedError(`Host "${this.name}"`), { host: this.name })
  }

  /** The one way out: whatever is still pending fails with `error`. */
  #end(error: BusError, reason: StopReason): void {
    if (this.phase === Phase.Ended) return
    if (this.phase === Phase.Idle) dismiss(this.#source)
    this.phase = Phase.Ended
    this.refusal = error
    this.#settleReady(error)
    const threads = this.slots.flatMap(({ thread }) => thread ?? [])
    const jobs = threads.flatMap((thread) => thread.end())
    for (const slot of this.slots) slot.cancelRestart?.()
    this.roster.clear()
    for (const job of jobs) job.call.settle(job, Status.Failed, error)
    this.scheduler.fail(this.scheduler.queue.lists(), error)
    this.owner.onHostChange(this)
    for (const thread of threads) this.#announceStop(thread, reason)
    this.shutdown.finish()
  }

  #announceStop({ wasAnnounced, name }: Thread, reason: StopReason): void {
    if (!wasAnnounced) return
    this.owner.announce(lifecycle.stopped, { host: this.name, thread: name, reason })
  }
}
