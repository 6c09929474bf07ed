import { coalesce } from '../core/timing.js'
import { onNextTurn } from '../core/turns.js'
import type { Settings } from '../threads/settings.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import { Care, JobFlag, Status } from '../wire/records.js'
import type { Backlog } from './backlog.js'
import { Batch } from './batch.js'
import { InFlight } from './in-flight.js'
import type { RemoteJob } from './job.js'
import type { Waiting } from './lane.js'
import type { PageLag } from './page-lag.js'
import { hasRoomForBatch, isFar, mayGive, mostOverlap } from './policy.js'
import type { RemoteListener } from './remote-listener.js'
import { Repeats } from './repeats.js'

/** A burst does not wait for its own end once it has queued this much work, or this many jobs. */
const BURST_MS = 1
const BURST_JOBS = 512
/** A loop that awaits between its sends is a burst too, once it has sent so many with no word from a thread. */
const MOST_LONE_PUMPS = 16

export interface SchedulerEvents {
  /** Whether one thread might run more than one job of an event. */
  hasSeveral(tag: string): boolean
  /** A job, or else a batch, has gone to the thread in this slot. */
  onGiven(slot: Slot, listener: RemoteListener | undefined): void
  /** The turn of these repeats has come. */
  unroll(repeats: Repeats): Waiting
  /** Work is left that no thread could take. */
  onBacklog(): void
}

/** Gives a host's waiting work to its threads, as far as the policy allows. */
export class Scheduler {
  /** By slot index. One stays after its thread's end, until the next thread's takes its place. */
  readonly inFlight: InFlight[] = []
  readonly pumpSoon = coalesce(() =>
    ++this.#lonePumps > MOST_LONE_PUMPS ? this.#pumpLater() : this.pump(),
  )
  readonly #pumpLater = coalesce(() => {
    this.#lonePumps = 0
    this.pump()
  }, onNextTurn)
  readonly #backlog: Backlog
  readonly #settings: Settings
  readonly #lag: PageLag
  readonly #events: SchedulerEvents
  #addedMs = 0
  #lonePumps = 0
  #isGathering = false

  constructor(backlog: Backlog, settings: Settings, lag: PageLag, events: SchedulerEvents) {
    this.#backlog = backlog
    this.#settings = settings
    this.#lag = lag
    this.#events = events
  }

  addThread(thread: Thread, slot: Slot): InFlight {
    const completed = this.inFlight[slot.index]?.completed ?? 0
    const onNear = (work: Waiting): void => this.#backlog.remove(work)
    return (this.inFlight[slot.index] = new InFlight(thread, slot, completed, onNear))
  }

  /** Whether the thread in this slot, or else any thread, could start a job at once. */
  isFree(slot: Slot | undefined): boolean {
    if (slot) return slot.readyThread !== undefined && !this.inFlight[slot.index]!.jobs
    return this.inFlight.some((it) => this.isFree(it.slot))
  }

  /** Work has been queued: it leaves now if it is worth a message, and else with what follows it. */
  onAdded(ms: number, slot: Slot | undefined): void {
    this.#addedMs += Math.max(ms, BURST_MS / BURST_JOBS)
    const isWorthIt = this.#addedMs >= BURST_MS || this.isFree(slot)
    if (isWorthIt && !this.#isGathering) this.pump()
    else this.pumpSoon()
  }

  /** A batch has been begun, so the one before it is complete. */
  onBatch(): void {
    this.pump(undefined, true)
    this.pumpSoon()
  }

  /** Lets all that `add` queues be ranked before any of it leaves. */
  gather(add: () => void): void {
    this.#isGathering = true
    add()
    this.#isGathering = false
    this.pump()
  }

  /** `heardFrom` has just sent a frame. While a burst goes on, its open batch is spared. */
  pump(heardFrom?: Thread, sparesOpenBatch?: boolean): void {
    this.#addedMs = 0
    if (heardFrom) this.#lonePumps = 0
    if (!this.#backlog.hasWorkOnPage) return
    const open = this.inFlight.filter(({ slot }) => slot.readyThread)
    const all = [...open]
    while (open.length) {
      // Always to the thread with least to do, so that the handlers of one event spread.
      let at = 0
      for (let other = 1; other < open.length; other++) {
        if ((open[other]!.ms - open[at]!.ms || open[other]!.count - open[at]!.count) < 0) at = other
      }
      if (!this.#giveNext(open[at]!, heardFrom, sparesOpenBatch)) open.splice(at, 1)
    }
    for (const { thread } of all) thread.link.flush()
    if (this.#backlog.hasWorkOnPage) this.#events.onBacklog()
  }

  /** Gives a job to a thread, or ends it if that thread cannot run it. */
  give(job: RemoteJob, to: InFlight): void {
    const { thread, slot } = to
    const { call, listener } = job
    const { copy, tag } = call
    const isGone = listener.removed || !listener.slots.has(slot)
    const isLastStop = job.isLastStop(slot)
    const refusal = isGone ? listener.lossOn(slot) : copy.refusal(tag, thread, isLastStop)
    if (isGone || refusal) {
      // Settling runs users' code, which must not overtake what this thread has been given.
      thread.link.flush()
      return call.settle(job, refusal ? Status.Failed : Status.Skipped, refusal)
    }
    let flags = job.flags | copy.flagsFor(thread, copy.unsent > 1 && this.#events.hasSeveral(tag))
    if (job.isKillable || (flags & JobFlag.Traced && listener.cost.care === Care.Measure))
      flags |= JobFlag.Announced
    // A job that still counts as waiting can be pushed out, and must outlive its thread.
    if (job.queue) flags |= JobFlag.Cancellable
    to.give(job, flags, isLastStop && ((!job.queue && !to.jobs) || !job.isRepeatable))
    this.#events.onGiven(slot, listener)
  }

  /** Says whether the thread may take more. */
  #giveNext(to: InFlight, heardFrom: Thread | undefined, sparesOpenBatch?: boolean): boolean {
    const backlog = this.#backlog
    const { thread, slot } = to
    if (slot.readyThread !== thread) return false
    // Always the first, even if that means none: a thread starts its jobs in order.
    const work = backlog.next(slot, (job) => this.#mayTake(to, job))
    if (work instanceof Repeats) return !!this.#events.unroll(work)
    if (!work || !mayGive(to, work, this.#lag.stallMs(work.isSlow), thread === heardFrom))
      return false
    if (work instanceof Batch) {
      if (sparesOpenBatch && work.isOpen) return false
      if (!hasRoomForBatch(to.count - to.jobs, thread.calls.size > 0)) return false
    }
    const { listener } = work as Partial<RemoteJob>
    const willPark = listener && to.overlapOf(listener) >= listener.concurrency
    if (!isFar(to, work) && !willPark) backlog.remove(work)
    // One too many is about to be dropped, which is easier here.
    else if (backlog.waiting > this.#settings.maxQueued) return false
    else backlog.moveToThread(work)
    if (work instanceof Batch) {
      to.giveBatch(work)
      this.#events.onGiven(slot, undefined)
    } else this.give(work, to)
    if (thread.link.out.isFull) thread.link.flush()
    return true
  }

  /** Whether a thread could deal with this job now, if only by giving it up. */
  #mayTake(to: InFlight, job: RemoteJob): boolean {
    const { listener } = job
    const { concurrency, cost } = listener
    if (listener.removed) return true
    if (!listener.slots.has(to.slot)) return job.isPinned
    if (!cost.hasWaited && concurrency === Infinity) return true
    const stallMs = this.#lag.stallMs(true)
    const awaitsBus = to.thread.calls.size > 0
    const mayBeKilled = this.#settings.killAfter !== undefined
    const most = mostOverlap(concurrency, to, job, stallMs, awaitsBus, mayBeKilled)
    return to.overlapOf(listener) < most
  }
}
