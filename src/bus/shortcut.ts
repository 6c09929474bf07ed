import { sendingTime } from '../core/timing.js'
import type { Batch } from '../scheduling/batch.js'
import type { PlainHeader } from '../scheduling/job.js'
import type { Snapshot } from '../wire/index.js'
import type { Call } from './call.js'
import type { HostListener, Route } from './route.js'

/**
 * The way that a plain emit took to the queue of its one handler: into a batch, or as a job. The
 * rest of its burst follows it with no planning, until the bus's listeners or hosts change.
 */
export class Shortcut implements PlainHeader {
  readonly route: Route
  readonly tag: string
  readonly version: number
  readonly flags: number
  readonly source = 'main'
  readonly depth = 0
  id: number
  timestamp = 0
  sentAt = 0
  readonly #listener: HostListener
  readonly #batch: Batch | undefined

  constructor(call: Call, listener: HostListener, batch: Batch | undefined) {
    this.route = call.route
    this.tag = call.tag
    this.version = call.version
    this.flags = call.flags
    this.id = call.id
    this.#listener = listener
    this.#batch = batch
  }

  /** Whether the next emit would still wait right behind the last. */
  get isOpen(): boolean {
    const { backlog, settings } = this.#listener.host
    if (backlog.waiting >= settings.maxQueued) return false
    return this.#batch ? this.#batch.isOpen && !backlog.hasPlaceholders : backlog.endsWith(this.id)
  }

  /** Says whether the snapshot is still needed. */
  follow(id: number, snapshot: Snapshot): boolean {
    const listener = this.#listener
    const batch = this.#batch
    const { intake, scheduler } = listener.host
    this.id = id
    this.sentAt = sendingTime(this.flags !== 0)
    this.route.count((this.timestamp = Math.floor(this.sentAt)))
    if (!batch) intake.repeat(this, snapshot)
    else if (intake.addToBatch(this, listener, batch.slot, snapshot, false)) scheduler.onBatch()
    return !batch
  }
}

/** The shortcut that a plain emit has left, if all of it waits for one handler. */
export function shortcutOf(call: Call): Shortcut | undefined {
  const { jobs, route, isHandled } = call
  if (jobs.length + +isHandled !== 1 || route.targets.length > 1) return undefined
  const listener = (jobs[0]?.listener ?? route.targets[0]) as HostListener | undefined
  if (!listener?.host) return undefined
  const { backlog, intake, placement } = listener.host
  const batch = isHandled ? backlog.lastBatch(placement.slotFor(listener, undefined)) : undefined
  const mayFollow = batch ?? (intake.isPlain(listener) && backlog.endsWith(call.id))
  return mayFollow ? new Shortcut(call, listener, batch) : undefined
}
