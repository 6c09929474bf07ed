import { Role } from '../core/handlers/listener.js'
import { PriorityQueue, sooner } from '../base/priority-queue.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import type { Copy } from '../wire/index.js'
import { Batch, type Adopt } from './batch.js'
import { EventShare, type RemoteJob } from './job.js'
import { KeyOrder } from './key-order.js'
import { Lane, type Waiting } from './lane.js'
import type { RemoteListener } from './remote-listener.js'

/** All the work that waits for a host: in lanes on the page, or far from its turn on a thread. */
export class Backlog {
  /** The events that count towards `maxQueued`. */
  waiting = 0
  /** The same, oldest first, if the host is to drop those. */
  readonly byAge: PriorityQueue<EventShare> | undefined
  readonly #shared = new Lane()
  readonly #lanes: Lane[] = []
  readonly #placeholders = new Lane()
  /** How many placeholders each sender has; the page is `undefined`. */
  readonly #senders = new Map<Thread | undefined, number>()
  /** The receivers' jobs in the lanes. */
  readonly #addressed = new Set<RemoteJob>()
  readonly #keys = new KeyOrder()
  readonly #adopt: Adopt
  readonly #onRoom: () => void
  /** How many jobs and batches are in the lanes. */
  #onPage = 0
  #turns = 0
  #lastShare: EventShare | undefined
  /** The newest work of all, if that is a batch. */
  #tail: Batch | undefined

  constructor(dropsOldest: boolean, adopt: Adopt, onRoom: () => void) {
    this.byAge = dropsOldest ? new PriorityQueue() : undefined
    this.#adopt = adopt
    this.#onRoom = onRoom
  }

  get hasWorkOnPage(): boolean {
    return this.#onPage > 0
  }

  get hasPlaceholders(): boolean {
    return this.#senders.size > 0
  }

  hasPlaceholderOf(sender: Thread | undefined): boolean {
    return this.#senders.has(sender)
  }

  hasWorkFor(slot: Slot | undefined): boolean {
    return !!this.#laneOf(slot).next()
  }

  /** The jobs that wait for the very thread in this slot, and cannot go to its replacement. */
  addressedTo(slot: Slot): RemoteJob[] {
    return [...this.#addressed].filter((job) => job.slot === slot)
  }

  /** The work that the thread in this slot is to start next, but for what it has passed over. */
  next(slot: Slot, passed?: Set<object>): Waiting | undefined {
    return sooner(this.#laneOf(slot).next(slot, passed), this.#shared.next(slot, passed))
  }

  add(job: RemoteJob): void {
    const { options } = job.call
    if (options) {
      job.priority = options.priority ?? job.priority
      if (options.key !== undefined) this.#keys.enter(job, options.key)
    }
    job.turn = ++this.#turns
    this.#tail = undefined
    this.put(job)
  }

  /** Puts a job at its rank, in the lane of its slot. It may have been in this one or another before. */
  put(job: RemoteJob): void {
    const { isPlaceholder } = job.listener
    if (isPlaceholder) this.#tally(job, 1)
    else if (job.listener.role === Role.Receiver) this.#addressed.add(job)
    this.#onPage++
    ;(isPlaceholder ? this.#placeholders : this.#laneOf(job.slot)).main.add(job)
    this.count(job)
  }

  addEmit(
    listener: RemoteListener,
    slot: Slot | undefined,
    id: number,
    timestamp: number,
    copy: Copy,
  ): void {
    const tail = this.#tail
    this.waiting++
    if (tail?.size && tail.slot === slot && tail.isOpen)
      return tail.push(listener, id, timestamp, copy)
    const batch = (this.#tail = new Batch(slot, timestamp))
    batch.push(listener, id, timestamp, copy)
    this.#onPage++
    this.#laneOf(slot).main.add(batch)
  }

  /** Takes a job, or the first emit of a batch, out of its lane. It still counts. */
  take(work: Waiting): void {
    if (work instanceof Batch) {
      work.shift()
      if (work.size) return
      if (work === this.#tail) this.#tail = undefined
    } else if (!work.queue) return
    else if (work.listener.isPlaceholder) this.#tally(work, -1)
    else this.#addressed.delete(work)
    work.queue!.remove(work)
    this.#onPage--
  }

  /** Makes a job of the first emit of a batch, in that one's place. */
  unroll(batch: Batch): RemoteJob {
    const job = this.#adopt(batch.listener, batch.slot, batch.order, batch.timestamp, batch.copy)
    this.take(batch)
    this.waiting--
    this.put(job)
    return job
  }

  /** Takes out, as jobs, all that waits for a slot, or else all that waits. */
  takeAll(slot?: Slot): RemoteJob[] {
    const jobs: RemoteJob[] = []
    const lanes = slot ? [this.#laneOf(slot)] : [this.#placeholders, this.#shared, ...this.#lanes]
    for (const lane of lanes) {
      for (let work; (work = lane?.next());) {
        const job = work instanceof Batch ? this.unroll(work) : work
        this.take(job)
        jobs.push(job)
      }
    }
    return jobs
  }

  /** An event counts for as long as any of its jobs does. */
  count(job: RemoteJob): void {
    if (job.isCounted || job.call.isBookkeeping) return
    const last = this.#lastShare
    const share = (job.share ??= last?.call === job.call ? last : new EventShare(job.call))
    this.#lastShare = share
    job.isCounted = true
    if (share.waiting++) return
    this.waiting++
    this.byAge?.add(share)
  }

  /** A job is near its turn, or is not to have one. */
  uncount(job: RemoteJob): void {
    if (!job.isCounted) return
    const share = job.share!
    job.isCounted = false
    if (--share.waiting) return
    if (share === this.#lastShare) this.#lastShare = undefined
    this.byAge?.remove(share)
    this.uncountEmits(1)
  }

  uncountEmits(count: number): void {
    this.waiting -= count
    this.#onRoom()
  }

  /** A job has begun or ended, so that nothing waits for it or behind it any more. */
  remove(job: RemoteJob): void {
    this.take(job)
    this.uncount(job)
    this.#keys.leave(job)
  }

  #tally({ call: { sender } }: RemoteJob, change: number): void {
    const count = (this.#senders.get(sender) ?? 0) + change
    if (count) this.#senders.set(sender, count)
    else this.#senders.delete(sender)
  }

  #laneOf(slot: Slot | undefined): Lane {
    return slot ? (this.#lanes[slot.index] ??= new Lane()) : this.#shared
  }
}
