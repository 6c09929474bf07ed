import { Status } from '../wire/records.js'
import { Job, type Delivery } from './job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import type { Thread } from './thread.js'

/**
 * A job for a host. While the host's listeners are not yet known, one with the host's stand-in
 * listener, called a ticket, holds the event's place.
 */
export class RemoteJob extends Job {
  readonly listener: RemoteListener
  /** The slot that it is pinned to, if any thread will not do. */
  slot: Slot | undefined
  /** The first queued job of this event on this host, which counts them in `queuedMates`. */
  lead: RemoteJob = this
  queuedMates = 0
  /** The thread that has it, and its number there. */
  thread: Thread | undefined = undefined
  number = 0
  /** The thread will say when it has finished, so an `Ack` does not end it. */
  awaitsResult = false
  /** The thread has said that it began, which it does only where `killAfter` applies. */
  isUnderWay = false
  /** It counts towards its listener's limit on that thread. */
  isCounted = false
  /** The thread is through with it. A cancelled job is `done` before that. */
  hasEnded = false

  constructor(call: Delivery, level: number, listener: RemoteListener, slot: Slot | undefined) {
    super(call, level)
    this.listener = listener
    this.slot = slot
  }

  get isTicket(): boolean {
    return this.listener === this.listener.host.standIn
  }

  /** Whether it could be given to another thread, if this one never began it. */
  get canStartOver(): boolean {
    return !this.done && !this.listener.once && this.call.parcel.snapshot !== undefined
  }

  get place(): string {
    return (this.thread ?? this.slot ?? this.listener.host).name
  }

  begin(): void {
    const { host } = this.listener
    host.activity.enter()
    const refusal = host.refusal ?? this.slot?.failure ?? this.call.parcel.refusal(this)
    if (refusal) this.call.settle(this, Status.Failed, refusal)
    else host.scheduler.add(this)
  }

  /** Sends it on its way. Kept apart from `begin`, so that an event's jobs can share a frame. */
  kick(): void {
    if (this.list) this.listener.host.scheduler.kick(this)
  }

  release(): void {
    const { host } = this.listener
    if (this.list) host.scheduler.queue.remove(this)
    if (!this.thread) this.call.parcel.countOff()
    if (this.begun) host.activity.leave()
  }

  abort(reason: unknown): void {
    this.thread?.ledger.cancel(this, reason)
  }
}
