import { BusError } from '../core/errors.js'
import { coalesce } from '../core/timing.js'
import { JobFlag, Status } from '../wire/records.js'
import type { Snapshot } from '../wire/index.js'
import type { Delivery, JobList } from './job.js'
import { earlier, Queue, type Waiting } from './queue.js'
import { SHARED_BATCH, Train } from './train.js'
import type { RemoteJob } from './remote-job.js'
import { UNKNOWN_COST_MS, type RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import type { Thread } from './thread.js'
import type { WorkerHost } from './worker-host.js'

/**
 * The expected work that a thread may be given ahead. Whatever waits here instead can still be
 * cancelled, dropped, or done by a replacement.
 */
const LOOKAHEAD_MS = UNKNOWN_COST_MS
/** A burst does not wait for its own end once this many jobs could fill a frame. */
const FRAME_JOBS = 512

/** Decides which of a host's threads gets which job, and when. */
export class Scheduler {
  readonly queue: Queue
  readonly #pumpSoon = coalesce(() => this.pump())
  readonly #host: WorkerHost
  #fullError: BusError | undefined

  constructor(host: WorkerHost) {
    this.#host = host
    this.queue = new Queue(host)
  }

  get isFull(): boolean {
    if (this.queue.events < this.#host.settings.maxQueued) return false
    this.pump()
    return this.queue.events >= this.#host.settings.maxQueued
  }

  fullError(tag: string): BusError {
    const { name, maxQueued } = this.#host.settings
    const message =
      `Host "${name}" has ${maxQueued} events waiting and no room for "${tag}". ` +
      'Pace the sender with await bus.capacity(), or raise maxQueued.'
    return new BusError('QUEUE_FULL', message, { tag, host: name })
  }

  add(job: RemoteJob): void {
    const { sender, flags } = job.call
    // A `setup` that awaits its own thread's handler could never finish if that job had to wait.
    if (sender?.isStarting && sender.slot === job.slot && flags & JobFlag.Reply) {
      this.#hand(job, sender)
      sender.link.flush()
    } else this.queue.add(job)
  }

  /** A job has been added: send it now if a thread is free for it, and else with those behind it. */
  kick(job: RemoteJob): void {
    const { slot } = job
    const isFrameful = job.list!.size % FRAME_JOBS === 0
    if (job.isTicket) this.#host.start()
    else if (slot ? slot.readyThread?.ledger.isFree : this.hasFreeThread) this.pump(slot?.thread)
    else if (isFrameful) this.pump()
    else this.#pumpSoon()
    if (this.queue.events > this.#host.settings.maxQueued) this.#shed(job)
  }

  /** Puts a job on a train. If that takes a new one, the one before it is complete and can leave. */
  board(
    call: Delivery,
    listener: RemoteListener,
    slot: Slot | undefined,
    snapshot: Snapshot,
    isSpread: boolean,
  ): void {
    if (!this.queue.board(call, listener, slot, snapshot, isSpread)) return
    if (slot?.thread) this.#fill(slot.thread, true)
    this.#pumpSoon()
  }

  pump(only?: Thread): void {
    if (only) return this.#fill(only)
    if (!this.queue.events) return
    const threads = this.#host.slots.flatMap(({ readyThread }) => readyThread ?? [])
    threads.sort((a, b) => a.ledger.inFlight - b.ledger.inFlight)
    for (const thread of threads) this.#fill(thread)
  }

  fail(lists: JobList<Waiting>[], error: unknown): void {
    for (const list of lists) {
      for (let job = list.first; job; job = list.first) {
        if (job instanceof Train) {
          this.queue.remove(job)
          job.fail(error)
        } else job.call.settle(job, Status.Failed, error)
      }
    }
  }

  get hasFreeThread(): boolean {
    return this.#host.slots.some(({ readyThread }) => readyThread?.ledger.isFree)
  }

  #fill(thread: Thread, sparesOpenTrain = false): void {
    const { queue } = this
    const { ledger, link, slot } = thread
    // An even share, so that the handlers of one event spread over the threads.
    const fairShare = Math.ceil(queue.shared.main.size / this.#host.slots.length)
    let share = ledger.isFree ? Math.min(fairShare || 1, SHARED_BATCH) : 0
    let gave = false
    while (thread.isReady && ledger.hasRoom) {
      // Always the earliest job, even if that means none: a thread starts its jobs in order.
      const job = earlier(slot.line.nextFor(thread), queue.shared.nextFor(thread))
      if (!job) break
      const isTrain = job instanceof Train
      if (isTrain && !ledger.hasRoomForTrain) break
      const isSafeToShare = !isTrain && job.listener.isSafeToShare
      if (!ledger.isFree) {
        // A job that any thread could run is never put behind one that might be slow.
        if (!job.slot && !(share > 0 && isSafeToShare)) break
        if (isTrain && sparesOpenTrain && job.isOpen) break
        if (ledger.load + (isTrain ? job : job.listener).cost > LOOKAHEAD_MS) break
      }
      share = isSafeToShare ? share - (job.slot ? 0 : 1) : 0
      queue.remove(job)
      if (isTrain) ledger.giveTrain(job)
      else gave = this.#hand(job, thread) || gave
      if (link.out.isFull) link.flush()
    }
    if (gave) link.flush()
  }

  #hand(job: RemoteJob, thread: Thread): boolean {
    const { call, listener } = job
    const isGone = listener.removed || !listener.isOn(thread.slot)
    const refusal = isGone ? listener.lossOn(thread.slot) : call.parcel.refusal(job, thread)
    if (isGone || refusal) {
      // Settling runs users' code, which must not overtake what this thread has been given.
      thread.link.flush()
      call.settle(job, refusal ? Status.Failed : Status.Skipped, refusal)
      return false
    }
    thread.ledger.give(job)
    if (listener.once) this.#host.roster.spend(listener, thread.slot)
    return true
  }

  /** Applies a dropping policy. Under `'reject'` the call was checked before it was accepted. */
  #shed(newest: RemoteJob): void {
    const { maxQueued, overflow } = this.#host.settings
    if (overflow === 'reject') return
    this.pump()
    while (this.queue.events > maxQueued) {
      const victim = overflow === 'drop-oldest' ? (this.queue.oldest() as RemoteJob) : newest
      if (!victim?.list) return
      const { call } = victim
      // Making an error costs more than all the rest of dropping an event.
      if (this.#fullError?.tag !== call.tag) this.#fullError = this.fullError(call.tag)
      const mates = call.jobs.filter((job) => job.list && (job as RemoteJob).lead === victim.lead)
      call.drop(mates, this.#fullError)
    }
  }
}
