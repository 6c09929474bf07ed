import { BusError } from '../base/errors.js'
import type { Settings } from '../threads/settings.js'
import { ToWorker } from '../wire/records.js'
import type { Backlog } from './backlog.js'
import type { RemoteJob } from './job.js'
import type { Scheduler } from './scheduler.js'

/** A paced producer stops here even if `maxQueued` is higher: more would only cost memory. */
const PACED_EVENTS = 10_000

/** Keeps a host's backlog within its `maxQueued`. */
export class Overflow {
  readonly #backlog: Backlog
  readonly #scheduler: Scheduler
  readonly #settings: Settings
  #dropError: BusError | undefined

  constructor(backlog: Backlog, scheduler: Scheduler, settings: Settings) {
    this.#backlog = backlog
    this.#scheduler = scheduler
    this.#settings = settings
  }

  /** Whether one more event would be refused. */
  get isFull(): boolean {
    const { maxQueued, overflow } = this.#settings
    if (this.#backlog.waiting < maxQueued || overflow !== 'reject') return false
    this.#scheduler.pump()
    return this.#backlog.waiting >= maxQueued
  }

  /** Whether one more event could wait, and would never be dropped. */
  get isSafe(): boolean {
    const { maxQueued, overflow } = this.#settings
    return this.#backlog.waiting < maxQueued && overflow === 'reject'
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

  /** Drops what a new job has made too much, if the host is to. */
  shed(newest: RemoteJob): void {
    const backlog = this.#backlog
    const { maxQueued, overflow } = this.#settings
    if (backlog.waiting <= maxQueued || overflow === 'reject') return
    this.#scheduler.pump()
    while (backlog.waiting > maxQueued) {
      const share = backlog.byAge?.first ?? newest.share
      if (!share?.waiting) return
      const { tag, jobs } = share.call
      // Making an error costs more than all the rest of dropping an event.
      if (this.#dropError?.tag !== tag) this.#dropError = this.fullError(tag)
      share.dropError = this.#dropError
      const victims = (jobs as RemoteJob[]).filter((job) => job.isCounted && job.share === share)
      for (const job of victims) {
        // Only its thread knows whether it has begun, so it is dropped when that gives it up.
        job.thread?.link.out.push(ToWorker.Withdraw, job.number)
        job.thread?.link.flush()
        backlog.take(job)
        backlog.uncount(job)
      }
      share.drop(victims.filter(({ thread }) => !thread))
      this.#scheduler.pumpSoon()
    }
  }
}
