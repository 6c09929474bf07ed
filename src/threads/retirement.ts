import { after, coalesce } from '../base/timing.js'
import type { Settings } from './settings.js'
import type { Slot } from './slot.js'
import type { Thread } from './thread.js'

/** A thread that finishes none of its async jobs for this long takes work again, while one of them lasts. */
const PATIENCE_MS = 1000
const POSTPONED_MS = 10_000

export interface Workload {
  /** The jobs that it was given and has not finished. */
  countJobs(thread: Thread): number
  /** Whether one of those has not been cancelled, or a further job of one of their events is to come. */
  hasWork(thread: Thread): boolean
  /** Gives a function that says whether any of the jobs that it is running now still runs. */
  watchJobs(thread: Thread): () => boolean
  hasOnlyStreams(thread: Thread): boolean
  /** It has begun all that it was given. */
  isFree(thread: Thread): boolean
  /** A thread takes no new events. */
  onDrain(slot: Slot): void
  /** A thread takes work again. */
  onResume(): void
}

/** Decides when a thread has its planned end: after `idleTimeout`, or to be recycled. */
export class Retirement {
  /** Looks at every slot, once however many jobs are cancelled in a row. */
  readonly reviewSoon = coalesce(() => this.#slots.forEach((slot) => this.review(slot)))
  readonly #settings: Settings
  readonly #slots: readonly Slot[]
  readonly #workload: Workload
  readonly #retire: (slot: Slot) => void

  constructor(
    settings: Settings,
    slots: readonly Slot[],
    workload: Workload,
    retire: (slot: Slot) => void,
  ) {
    this.#settings = settings
    this.#slots = slots
    this.#workload = workload
    this.#retire = retire
  }

  /** The slot's thread has been given jobs, of which so many count towards `recycleAfter`. */
  onJobs(slot: Slot, count: number): void {
    // Nothing counts during a start, not even what others send for its `setup`.
    if (slot.jobsLeft <= 0 || slot.thread!.isStarting) return
    if (slot.cancelTimer) slot.setTimer()
    if ((slot.jobsLeft -= count) <= 0) this.#drain(slot)
  }

  recycle(slot: Slot): void {
    if (!slot.isInUse || !slot.thread) return
    slot.jobsLeft = 0
    if (slot.thread.isStarting) return
    this.#drain(slot)
    this.review(slot)
  }

  /** Looks at a slot whose thread may have run out of work. */
  review(slot: Slot): void {
    const { thread } = slot
    const { min, max, idleTimeout } = this.#settings
    if (!thread || thread.isInHook) return
    if (slot.jobsLeft <= 0) {
      if (this.#isIdle(thread) && !this.#workload.countJobs(thread)) this.#retire(slot)
      else if (!slot.cancelTimer) this.#drain(slot)
    } else if (min < max && !slot.cancelTimer && !this.#workload.hasWork(thread)) {
      const expire = (): void => {
        slot.setTimer()
        // No frame need follow the answer to its call, so it is looked at again.
        if (!this.#isIdle(thread)) slot.setTimer(after(PATIENCE_MS, expire, true))
        else if (!thread.isKept && this.#slots.filter((it) => it.isInUse).length > min)
          this.#retire(slot)
      }
      slot.setTimer(after(idleTimeout, expire, true))
    }
  }

  /** A cancelled handler may never end, so it has only until the slot's timer runs out. */
  #isIdle(thread: Thread): boolean {
    return !this.#workload.hasWork(thread) && !thread.calls.size
  }

  /** Gives the thread no more work. What it has may wait for other work, so not for ever. */
  #drain(slot: Slot): void {
    const thread = slot.thread!
    const workload = this.#workload
    const jobs = workload.countJobs(thread)
    const postpone = (): void => {
      // Others wait for a transport that is to end, and a stream may never do so.
      const isCut = thread.isAskedToEnd && workload.hasOnlyStreams(thread)
      if (isCut || this.#isIdle(thread)) return this.#retire(slot)
      if (!workload.isFree(thread) || workload.countJobs(thread) < jobs) return this.#drain(slot)
      const isRunning = workload.watchJobs(thread)
      const calls = [...thread.calls.keys()]
      // Another try would stall its callers in vain, for as long as what held this one up goes on.
      const retry = (): void => {
        if (!thread.isAskedToEnd && (isRunning() || calls.some((it) => thread.calls.has(it))))
          slot.setTimer(after(POSTPONED_MS, retry, true))
        else this.#drain(slot)
      }
      slot.readyThread = thread
      slot.setTimer(after(thread.isAskedToEnd ? PATIENCE_MS : POSTPONED_MS, retry, true))
      workload.onResume()
    }
    slot.readyThread = undefined
    slot.setTimer(after(PATIENCE_MS, postpone))
    workload.onDrain(slot)
  }
}
