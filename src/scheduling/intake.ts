import type { Activity } from '../core/activity.js'
import { BusError } from '../core/errors.js'
import { Role } from '../core/listener.js'
import { DEFAULT_PRIORITY } from '../core/priority.js'
import type { Settings } from '../threads/settings.js'
import type { Slot } from '../threads/slot.js'
import type { Snapshot } from '../wire/index.js'
import { Care, Status, ToWorker } from '../wire/records.js'
import type { Backlog } from './backlog.js'
import { Batch, type BatchEvents } from './batch.js'
import type { EventHeader, PlainHeader, RemoteJob } from './job.js'
import { KeyOrder } from './key-order.js'
import type { RemoteListener } from './remote-listener.js'
import { Repeats } from './repeats.js'
import type { Scheduler } from './scheduler.js'

/** A paced producer stops here even if `maxQueued` is higher: more would only cost memory. */
const PACED_EVENTS = 10_000

/** Takes work into a host's backlog, and out again when it ends or there is too much. */
export class Intake {
  readonly #backlog: Backlog
  readonly #scheduler: Scheduler
  readonly #settings: Settings
  readonly #activity: Activity
  readonly #batchEvents: BatchEvents
  readonly #keys = new KeyOrder()
  #fullError: BusError | undefined

  constructor(
    backlog: Backlog,
    scheduler: Scheduler,
    settings: Settings,
    activity: Activity,
    adopt: BatchEvents['adopt'],
  ) {
    this.#backlog = backlog
    this.#scheduler = scheduler
    this.#settings = settings
    this.#activity = activity
    const onBatchEnd = ({ keys }: Batch): void => {
      for (const key of keys) this.#keys.leave(key)
      activity.leave()
    }
    this.#batchEvents = { adopt, onBatchEnd }
  }

  /** Whether one more event would be refused. */
  get isFull(): boolean {
    const { maxQueued, overflow } = this.#settings
    if (this.#backlog.waiting < maxQueued || overflow !== 'reject') return false
    this.#scheduler.pump()
    return this.#backlog.waiting >= maxQueued
  }

  /** Whether a producer that paces itself may go on. */
  get hasRoom(): boolean {
    return this.#backlog.waiting < Math.min(this.#settings.maxQueued, PACED_EVENTS)
  }

  fullError(tag: string): BusError {
    const { name, maxQueued } = this.#settings
    const message =
      `Host "${name}" has ${maxQueued} events waiting and no room for "${tag}". ` +
      'Pace the sender with await bus.capacity(), or raise maxQueued.'
    return new BusError('QUEUE_FULL', message, { tag, host: name })
  }

  add(job: RemoteJob): void {
    const { options } = job.call
    if (options && !job.isPlaceholder) {
      const { key, priority = DEFAULT_PRIORITY } = options
      job.priority = key === undefined ? priority : this.#keys.enter(key, priority)
    }
    this.#backlog.add(job)
  }

  /** Kept apart from `add`, so that an event's jobs can share a frame. */
  send(job: RemoteJob): void {
    this.#scheduler.onAdded(job.ms, job.slot)
    if (this.#settings.overflow !== 'reject') this.#shed(job)
  }

  /** A job has ended. */
  release(job: RemoteJob): void {
    const key = job.call.options?.key
    if (key !== undefined && job.share && !job.isPlaceholder) this.#keys.leave(key)
    this.#backlog.remove(job)
  }

  /** Whether a plain emit may wait in a batch for this listener, in this slot or else in any. */
  mayBatch(call: EventHeader, listener: RemoteListener, slot: Slot | undefined): boolean {
    const { cost } = listener
    const key = call.options?.key
    if (cost.care === Care.Measure || !this.#suitsBatches(listener)) return false
    if (this.#backlog.waiting >= this.#settings.maxQueued) return false
    if (key !== undefined && this.#keys.limit(key, DEFAULT_PRIORITY) < DEFAULT_PRIORITY)
      return false
    // The first event for an idle thread leaves at once, by itself.
    if (this.#scheduler.isFree(slot)) return false
    return slot ? !!slot.readyThread && listener.slots.has(slot) : cost.isQuick
  }

  /** Says whether that took a new batch, in which case the one before it is complete. */
  addToBatch(
    call: EventHeader,
    listener: RemoteListener,
    slot: Slot | undefined,
    snapshot: Snapshot,
    isSpread: boolean,
  ): boolean {
    const batch = this.#backlog.addToBatch(
      call,
      listener,
      slot,
      snapshot,
      isSpread,
      this.#batchEvents,
    )
    const key = call.options?.key
    if (key !== undefined) {
      this.#keys.enter(key, DEFAULT_PRIORITY)
      batch.keys.push(key)
    }
    if (batch.jobs > 1) return false
    this.#activity.enter()
    return true
  }

  /** Whether its emits may wait without jobs. Dropping takes single jobs, and so does a `once`. */
  isPlain({ role, once }: RemoteListener): boolean {
    return this.#settings.overflow === 'reject' && role === Role.Handler && !once
  }

  /** Adds an emit behind the newest work, which is of the same event. */
  repeat(header: PlainHeader, snapshot: Snapshot): void {
    const { events, listener, slot } = this.#backlog.repeat(header, snapshot)
    if (events === 1) this.#activity.enter()
    // Nothing is sent behind a first run.
    if (listener.cost.runs) this.#scheduler.onAdded(listener.cost.ms, slot)
  }

  /** Their host has started, and they are to follow this job of the first of them. */
  redirect(repeats: Repeats, { listener, slot }: RemoteJob): void {
    this.#backlog.remove(repeats)
    repeats.listener = listener
    repeats.slot = slot
    this.#backlog.append(repeats, repeats.events)
    this.#scheduler.pumpSoon()
  }

  /** Makes a job of the first of these repeats, or a batch of as many as suit one. */
  unroll(repeats: Repeats, mayBatch?: boolean): RemoteJob | Batch {
    const { listener, slot } = repeats
    const events = this.#batchEvents
    const isBatched =
      mayBatch &&
      listener.cost.isCheap &&
      listener.slots.has(slot!) &&
      !listener.removed &&
      this.#suitsBatches(listener)
    if (isBatched) this.#activity.enter()
    const part = this.#backlog.unroll(repeats, () =>
      isBatched ? repeats.takeBatch(events) : repeats.takeJob(events),
    )
    if (!repeats.events) this.#activity.leave()
    return part
  }

  /** Fails what waits on the page for one slot, or for any. */
  fail(error: unknown, slot?: Slot): void {
    for (const queue of this.#backlog.queues(slot)) {
      for (let work; (work = queue.first);) {
        if (work instanceof Repeats) work = this.unroll(work)
        this.#backlog.remove(work)
        for (const job of work instanceof Batch ? work.dissolve() : [work])
          job.call.settle(job, Status.Failed, error)
      }
    }
  }

  /** Recycling and `concurrency` count single jobs, which a batch cannot give up. */
  #suitsBatches(listener: RemoteListener): boolean {
    const isCounted = this.#settings.recycleAfter !== Infinity || listener.concurrency !== Infinity
    return !isCounted && !listener.cost.hasWaited && this.isPlain(listener)
  }

  #shed(newest: RemoteJob): void {
    const backlog = this.#backlog
    const { maxQueued, overflow } = this.#settings
    if (backlog.waiting > maxQueued) this.#scheduler.pump()
    while (backlog.waiting > maxQueued) {
      const victim = overflow === 'drop-oldest' ? (backlog.oldest() as RemoteJob) : newest
      if (!victim.queue) return
      const { call } = victim
      const share = victim.share!
      // Making an error costs more than all the rest of dropping an event.
      if (this.#fullError?.tag !== call.tag) this.#fullError = this.fullError(call.tag)
      share.dropError = this.#fullError
      const jobs = (call.jobs as RemoteJob[]).filter((job) => job.queue && job.share === share)
      for (const job of jobs) {
        // Only its thread knows whether it has begun, so it is dropped when that gives it up.
        job.thread?.link.out.number(ToWorker.Withdraw).number(job.number)
        job.thread?.link.flush()
        backlog.remove(job)
      }
      share.drop(
        call,
        jobs.filter(({ thread }) => !thread),
      )
      this.#scheduler.pumpSoon()
    }
  }
}
