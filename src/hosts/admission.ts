import { coalesce } from '../base/timing.js'
import type { InFlight } from '../scheduling/in-flight.js'
import type { Delivery, RemoteJob } from '../scheduling/job.js'
import type { Thread } from '../threads/thread.js'

/** Decides whether, and how soon, a host's threads take the calls of their callbacks and handles. */
export class Admission {
  /** The id of the last event that the page, and each worker, has queued here in the ordinary way. */
  #lastOfPage = 0
  readonly #lastOf = new WeakMap<Thread, number>()
  /** The synchronous code that is running has called a handle. */
  #isInBurst = false
  readonly #endBurst = coalesce(() => (this.#isInBurst = false))

  /** What a page's handler sends for a worker that awaits it counts for that worker too. */
  onQueued({ sender, origin: { waiter }, id }: Delivery): void {
    if (waiter) this.#lastOf.set(waiter, id)
    if (!sender) this.onQueuedByPage(id)
  }

  onQueuedByPage(id: number): void {
    this.#lastOfPage = id
  }

  /** What is part of a thread's own call passes its queue, but not what the sender has queued since that call. */
  rank(job: RemoteJob): void {
    const { options, sender, isBookkeeping } = job.call
    const last = sender ? (this.#lastOf.get(sender) ?? 0) : this.#lastOfPage
    // They are equal if the thread has called its own host.
    if (last <= (options!.within ?? -1)) job.priority = Number.MAX_SAFE_INTEGER
    else if (!isBookkeeping) this.onQueued(job.call)
  }

  /** A thread that is on its way out takes only what its unfinished work may need. */
  admits(job: RemoteJob, to: InFlight, isClosing: boolean): boolean {
    const { thread, slot } = to
    const { call } = job
    if (call.isBookkeeping || thread.isStarting) return true
    const isDraining = slot.jobsLeft <= 0 && !slot.readyThread
    // Recycling, like any planned end, does not fall within one burst.
    if (!isClosing && !thread.isEnding && (!isDraining || (this.#isInBurst && to.count))) {
      this.#endBurst()
      return (this.#isInBurst = true)
    }
    job.isLate = true
    if (call.hookOf === thread) return true
    // Past an `await`, the code that the thread waits for cannot be told from any other.
    if (!thread.isEnding && (thread.calls.size || to.streams.size) && to.hasEarlyWork) return true
    for (const { id, isOfHook } of thread.calls.values())
      if (id === call.options!.within || id === call.causeId) return isOfHook || !thread.isEnding
    return false
  }
}
