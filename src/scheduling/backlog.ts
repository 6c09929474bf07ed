import { PriorityQueue } from '../core/priority-queue.js'
import type { Slot } from '../threads/slot.js'
import type { Thread } from '../threads/thread.js'
import type { Snapshot } from '../wire/index.js'
import { Batch, type BatchEvents } from './batch.js'
import { EventShare, RemoteJob, type EventHeader, type PlainHeader } from './job.js'
import { Lane, sooner, type Waiting } from './lane.js'
import type { RemoteListener } from './remote-listener.js'
import { Repeats } from './repeats.js'
import { tally } from './tally.js'

/** A number of events. One that is spread over several lanes waits until the slowest has taken it. */
class EventCount {
  total = 0
  readonly #spread = new Map<Slot | undefined, number>()
  #mostSpread = 0

  add(events: number, spreadEvents: number, slot?: Slot): void {
    this.total += events
    if (!spreadEvents) return
    tally(this.#spread, slot, spreadEvents)
    let most = 0
    for (const count of this.#spread.values()) if (count > most) most = count
    this.total += most - this.#mostSpread
    this.#mostSpread = most
  }
}

/** All the work that waits for a host: in lanes on the page, and far from its turn on a thread. */
export class Backlog {
  readonly #shared = new Lane()
  readonly #lanes: Lane[] = []
  readonly #placeholders = new PriorityQueue<Waiting>()
  /** How many placeholders each sender has; the page is `undefined`. */
  readonly #senders = new Map<Thread | undefined, number>()
  readonly #onThreads = new PriorityQueue<Waiting>()
  readonly #waiting = new EventCount()
  /** How many jobs, batches and repeats no thread has been given. */
  #onPage = 0
  readonly #onRoom: () => void
  #arrivals = 0
  /** The arrival of the newest work for any slot, and of the newest for one slot. */
  #newestShared = 0
  #newestPinned = 0
  /** The newest work of all, while repeats may follow it, and the id of its last event. */
  #tail: RemoteJob | Repeats | undefined
  #lastId = 0
  #lastShare: EventShare | undefined

  constructor(onRoom: () => void) {
    this.#onRoom = onRoom
  }

  /** The events that count towards `maxQueued`. */
  get waiting(): number {
    return this.#waiting.total
  }

  get hasWorkOnPage(): boolean {
    return this.#onPage > 0
  }

  get hasPlaceholders(): boolean {
    return !!this.#placeholders.first
  }

  hasPlaceholderOf(sender: Thread | undefined): boolean {
    return this.#senders.has(sender)
  }

  hasWorkFor(slot: Slot | undefined): boolean {
    return this.#laneOf(slot)
      .queues()
      .some(({ first }) => first)
  }

  lastBatch(slot: Slot | undefined): Batch | undefined {
    return this.#laneOf(slot).lastBatch
  }

  add(job: RemoteJob): void {
    const { id } = job.call
    if (id !== this.#lastId || !this.#lastShare!.waiting) this.#lastShare = new EventShare()
    this.#lastId = id
    job.share = this.#lastShare
    this.append(job, 1)
    this.#tail = job
  }

  /** Puts a job, or repeats, at the end of their queue. */
  append(work: RemoteJob | Repeats, events: number): void {
    work.arrival = this.#arrivals + 1
    this.#arrive(work.slot, events)
    this.#link(work, work.listener.isPlaceholder ? this.#placeholders : this.#laneOf(work.slot))
  }

  /** Whether this event is the newest work, and waits on the page. */
  endsWith(id: number): boolean {
    return id === this.#lastId && this.#tail !== undefined
  }

  /** Adds an emit behind the newest work, which is of the same event. Gives the repeats that have it. */
  repeat(header: PlainHeader, snapshot: Snapshot): Repeats {
    const tail = this.#tail!
    const repeats = tail instanceof Repeats ? tail : new Repeats(header, tail.listener, tail.slot)
    if (repeats !== tail) this.append(repeats, 0)
    repeats.add(header, snapshot)
    this.#arrive(repeats.slot)
    this.#waiting.total++
    this.#lastId = header.id
    return (this.#tail = repeats)
  }

  /** Puts what `take` makes of the first of these repeats in front of the rest. */
  unroll<Part extends RemoteJob | Batch>(repeats: Repeats, take: () => Part): Part {
    const { queue, arrival } = repeats
    if (repeats === this.#tail) this.#tail = undefined
    this.#count(repeats, -1)
    const part = take()
    this.#count(repeats, 1)
    part.arrival = arrival
    if (part instanceof RemoteJob) part.share = new EventShare()
    this.#link(part, queue!, true)
    if (!repeats.events) this.#unlink(repeats)
    return part
  }

  /** Writes a job into the newest batch of its lane, or into a new one. Gives that batch. */
  addToBatch(
    call: EventHeader,
    listener: RemoteListener,
    slot: Slot | undefined,
    snapshot: Snapshot,
    isSpread: boolean,
    events: BatchEvents,
  ): Batch {
    const lane = this.#laneOf(slot)
    let batch = lane.lastBatch
    if (batch?.lastId !== call.id) {
      // A job starts where its batch does, so nothing that its thread might take may be in between.
      const mayJoin =
        batch?.isOpen && batch.arrival > (slot ? this.#newestShared : this.#newestPinned)
      const arrival = this.#arrive(slot)
      if (!mayJoin) {
        lane.add((batch = new Batch(slot, lane.writer, events)))
        batch.arrival = arrival
        this.#onPage++
      }
      const spread = +isSpread
      batch!.events += 1 - spread
      batch!.spreadEvents += spread
      this.#waiting.add(1 - spread, spread, slot)
    }
    batch!.add(call, listener, snapshot)
    return batch!
  }

  /** The work that the thread in this slot is to start next. */
  next(slot: Slot, mayTake: (job: RemoteJob) => boolean): Waiting | undefined {
    return sooner(this.#laneOf(slot).next(mayTake), this.#shared.next(mayTake))
  }

  /** Work goes to a thread, far from its turn, and so goes on counting. */
  moveToThread(work: Waiting): void {
    this.#unlink(work)
    this.#onThreads.add(work)
  }

  /** Puts back what its thread never began. Only its replacement can keep the order. */
  putBack(work: Waiting, slot: Slot): void {
    this.remove(work)
    work.slot = slot
    this.#count(work, 1)
    this.#onPage++
    this.#laneOf(slot).putBack(work)
  }

  remove(work: Waiting): void {
    if (!work.queue) return
    this.#count(work, -1)
    this.#unlink(work)
    this.#onRoom()
  }

  /** The queues of one slot, or all that are on the page. */
  queues(slot?: Slot): PriorityQueue<Waiting>[] {
    if (slot) return this.#laneOf(slot).queues()
    return [
      this.#placeholders,
      ...this.#shared.queues(),
      ...this.#lanes.flatMap((it) => it.queues()),
    ]
  }

  oldest(): Waiting | undefined {
    const heads = [this.#onThreads, ...this.queues()].flatMap((queue) => queue.heads())
    return heads.sort((a, b) => a!.arrival - b!.arrival)[0]
  }

  #link(work: Waiting, queue: Pick<PriorityQueue<Waiting>, 'add'>, inFront?: boolean): void {
    this.#count(work, 1)
    this.#onPage++
    queue.add(work, inFront)
    if (queue === this.#placeholders) tally(this.#senders, (work as RemoteJob).call.sender, 1)
  }

  #unlink(work: Waiting): void {
    if (work.queue === this.#placeholders) tally(this.#senders, (work as RemoteJob).call.sender, -1)
    if (work.queue !== this.#onThreads) this.#onPage--
    if (work === this.#tail) this.#tail = undefined
    work.queue!.remove(work)
    if (!(work instanceof Batch)) return
    work.seal()
    const lane = this.#laneOf(work.slot)
    if (lane.lastBatch === work) lane.lastBatch = undefined
  }

  #count(work: Waiting, sign: 1 | -1): void {
    if (!(work instanceof RemoteJob)) {
      const { events, spreadEvents = 0, slot } = work as Batch
      this.#waiting.add(sign * events, sign * spreadEvents, slot)
    } else {
      // An event counts for as long as any of its jobs does.
      const share = work.share!
      this.#waiting.total += +!share.waiting - +!(share.waiting += sign)
    }
  }

  #laneOf(slot: Slot | undefined): Lane {
    return slot ? (this.#lanes[slot.index] ??= new Lane()) : this.#shared
  }

  #arrive(slot: Slot | undefined, events = 1): number {
    const arrival = (this.#arrivals += events)
    this.#tail = undefined
    if (slot) this.#newestPinned = arrival
    else this.#newestShared = arrival
    return arrival
  }
}
