import { coalesce } from '../base/timing.js'
import { onNextTurn } from '../transports/turns.js'
import type { Settings } from '../threads/settings.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import { cloneFailed, Snapshot } from '../wire/index.js'
import { JobFlag, QUICK_MS, Status } from '../wire/records.js'
import type { Backlog } from './backlog.js'
import { Batch } from './batch.js'
import type { InFlight } from './in-flight.js'
import type { RemoteJob } from './job.js'
import type { PageLag } from './page-lag.js'
import { isFar, isSlow, limitOf, mayGive, mostParked } from './policy.js'
import type { RemoteListener } from './remote-listener.js'

/** A burst does not wait for its own end once it has queued this much work, or this many quick events. */
const BURST_MS = 1
const BURST_EVENTS = 256
/** A loop that awaits between its sends is a burst too, once it has sent so many and no thread has caught up. */
const MOST_LONE_PUMPS = 16

export interface SchedulerEvents {
  /** Whether one thread might run more than one job of an event. */
  hasSeveral(tag: string): boolean
  /** The bus is traced, so every run needs a job. */
  isTraced(): boolean
  /** Work for this listener has gone to the thread in this slot. `hookOf` is its call's. */
  onGiven(slot: Slot, listener: RemoteListener, hookOf?: Thread): void
  /** Work is left that no thread could take. */
  onBacklog(): void
}

/** One thread, for as long as one pump goes on giving it work. */
interface Taker {
  readonly to: InFlight
  readonly isResponsive: boolean
  /** The listeners that it lacks, and the loads that are at their limits. */
  passed: Set<object> | undefined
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
  /** How long the page stalls, as of this pump: for quick work, and for slow. */
  #stallMs = 0
  #slowStallMs = 0
  #addedMs = 0
  #lastId = 0
  #lonePumps = 0
  #isGathering = false

  constructor(backlog: Backlog, settings: Settings, lag: PageLag, events: SchedulerEvents) {
    this.#backlog = backlog
    this.#settings = settings
    this.#lag = lag
    this.#events = events
  }

  /** Whether the thread in this slot, or else any thread, could start a job at once. */
  isFree(slot: Slot | undefined): boolean {
    if (slot) return slot.readyThread !== undefined && !this.inFlight[slot.index]!.jobs
    return this.inFlight.some((it) => this.isFree(it.slot))
  }

  /** Work has been queued: it leaves now if it is worth a message, and else with what follows it. */
  onAdded({ ms, runs }: RemoteListener, slot: Slot | undefined, id: number): void {
    if (id !== this.#lastId) this.#addedMs += runs && ms >= QUICK_MS ? ms : BURST_MS / BURST_EVENTS
    this.#lastId = id
    const isWorthIt = this.#addedMs >= BURST_MS || this.isFree(slot)
    if (isWorthIt && !this.#isGathering) this.pump()
    else this.pumpSoon()
  }

  /** Lets all that `add` queues be ranked before any of it leaves. */
  gather(add: () => void): void {
    this.#isGathering = true
    add()
    this.#isGathering = false
    this.pump()
  }

  /** `heardFrom` has just sent a frame. */
  pump(heardFrom?: Thread): void {
    this.#addedMs = 0
    // If any answer let lone jobs go again, each would bring more, until every message held one job.
    if (heardFrom && !this.inFlight[heardFrom.index]!.jobs) this.#lonePumps = 0
    if (!this.#backlog.hasWorkOnPage) return
    this.#stallMs = this.#lag.stallMs(false)
    this.#slowStallMs = this.#lag.stallMs(true)
    const open: Taker[] = []
    for (const to of this.inFlight) {
      if (to?.slot.readyThread)
        open.push({ to, isResponsive: to.thread === heardFrom, passed: undefined })
    }
    while (open.length) {
      // Always to the thread with least to do, so that the handlers of one event spread.
      let at = 0
      for (let other = 1; other < open.length; other++) {
        const [a, b] = [open[other]!.to, open[at]!.to]
        if ((a.ms - b.ms || a.count - b.count) < 0) at = other
      }
      if (!this.#giveNext(open[at]!)) open.splice(at, 1)[0]!.to.thread.send()
    }
    if (this.#backlog.hasWorkOnPage) this.#events.onBacklog()
  }

  /** Gives a job to a thread, or ends it if that thread cannot run it. */
  give(job: RemoteJob, to: InFlight): void {
    const { thread, slot } = to
    const { call, listener } = job
    const { copy, tag } = call
    const binding = listener.removed ? undefined : listener.slots.get(slot)
    const isThere = copy.isOn(thread)
    const mustMove = !isThere && copy.hasCopy && !copy.isRepeatable
    this.#backlog.take(job)
    const isElsewhere = (it: RemoteJob): boolean => it.slot !== slot && !it.listener.isPlaceholder
    if (binding && mustMove && job.hasRival(isElsewhere))
      copy.lose(cloneFailed(tag, 'transfer', new Error('several threads want it')))
    const refusal = binding ? !isThere && copy.refusal(tag) : listener.lossOn(slot)
    if (!binding || refusal) {
      // Settling runs users' code, which must not overtake what this thread has been given.
      thread.send()
      return call.settle(job, refusal ? Status.Failed : Status.Skipped, refusal)
    }
    const isShared = (call.jobs.length > 1 || mustMove) && this.#events.hasSeveral(tag)
    let flags = job.flags | (isThere ? JobFlag.Kept : isShared ? JobFlag.Keep : 0)
    if (job.isKillable) flags |= JobFlag.Killable | JobFlag.Announced
    // A job that still counts as waiting can be pushed out.
    if (job.isCounted && this.#settings.overflow !== 'reject') flags |= JobFlag.Cancellable
    if (isShared) to.events.add(call)
    // The page lets go of its copy only if a second one would be dear, and nothing is likely to need it.
    const isLastUse =
      copy.copy instanceof Snapshot &&
      !to.jobs &&
      !job.isCounted &&
      !call.mayFallBack &&
      !job.hasRival()
    to.give(job, binding, flags, mustMove || isLastUse)
    this.#events.onGiven(slot, listener, call.hookOf)
  }

  /** Gives a job past the backlog, to a thread that takes no other. */
  giveNow(job: RemoteJob, slot: Slot): void {
    const to = this.inFlight[slot.index]!
    this.#backlog.uncount(job)
    this.give(job, to)
    to.thread.send()
  }

  /** Always the first work, even if that means none: a thread starts its jobs in order. Says whether to go on. */
  #giveNext(taker: Taker): boolean {
    const backlog = this.#backlog
    const { to } = taker
    const { thread, slot } = to
    const work = slot.readyThread === thread && backlog.next(slot, taker.passed)
    if (!work) return false
    const { listener } = work
    const binding = listener.removed ? undefined : listener.slots.get(slot)
    const limit = limitOf(work, thread.calls.size > 0)
    const isBeyond = !!binding && binding.load.given >= limit
    if (work instanceof Batch) {
      const isPlain = binding && listener.runs && !isBeyond && !this.#events.isTraced()
      if (!isPlain) return !!backlog.unroll(work)
    }
    const stallMs = isBeyond || isSlow(listener) ? this.#slowStallMs : this.#stallMs
    // The one reason to pass a job: this thread cannot start its handler now, or lacks it.
    if (isBeyond) {
      const parked = mostParked(to, work, stallMs, this.#settings.killAfter !== undefined)
      const { given, running, isShut } = binding.load
      if (given >= limit + parked)
        return (running >= limit || !!isShut) && pass(taker, binding.load)
    } else if (!binding && !listener.removed && !work.isPinned) return pass(taker, listener)
    if (!mayGive(to, work, stallMs, taker.isResponsive)) return false
    const isWaiting = isBeyond || isFar(to, work)
    // One too many is about to be dropped, which is easier here.
    if (
      isWaiting &&
      backlog.waiting > this.#settings.maxQueued &&
      this.#settings.overflow !== 'reject'
    )
      return false
    if (work instanceof Batch) {
      to.giveEmit(work, binding!, isWaiting)
      backlog.take(work)
      this.#events.onGiven(slot, listener)
    } else {
      if (!isWaiting) backlog.uncount(work)
      this.give(work, to)
    }
    if (thread.link.isFull) thread.send()
    return true
  }
}

function pass(taker: Taker, passed: object): true {
  ;(taker.passed ??= new Set()).add(passed)
  return true
}
