import { Queued } from '../core/priority-queue.js'
import type { Slot } from '../threads/slot.js'
import { FrameWriter, type Snapshot } from '../wire/index.js'
import { JobFlag } from '../wire/records.js'
import { Batch, type BatchEvents } from './batch.js'
import type { PlainHeader, RemoteJob } from './job.js'
import type { RemoteListener } from './remote-listener.js'

/**
 * Plain emits of one event that wait behind a job of it, as no more than their snapshots. Their
 * handler is slow, or not yet known. They become jobs or batches as their turns come.
 */
export class Repeats extends Queued {
  /** How many are left, and the arrival of the first of those. */
  events = 0
  arrival = 0
  readonly call: PlainHeader
  readonly #snapshots: (Snapshot | undefined)[] = []
  readonly #ids: number[] = []
  readonly #sentAts: number[] = []

  constructor(
    header: PlainHeader,
    public listener: RemoteListener,
    public slot: Slot | undefined,
  ) {
    super()
    this.call = { ...header }
  }

  add({ id, sentAt }: PlainHeader, snapshot: Snapshot): void {
    this.#snapshots.push(snapshot)
    this.#ids.push(id)
    this.#sentAts.push(sentAt)
    this.events++
  }

  /** The bus is traced, perhaps only since they were sent. */
  trace(): void {
    this.call.flags = JobFlag.Tracing
  }

  takeJob({ adopt }: BatchEvents): RemoteJob {
    return adopt(this.listener, this.slot, this.call, this.#shift())
  }

  takeBatch(events: BatchEvents): Batch {
    const batch = new Batch(this.slot, new FrameWriter(), events)
    do batch.add(this.call, this.listener, this.#shift())
    while (this.events && batch.isOpen)
    batch.events = batch.jobs
    batch.seal()
    return batch
  }

  /** Gives the first one's snapshot, and makes `call` its header. */
  #shift(): Snapshot {
    const { call } = this
    const at = this.#ids.length - this.events--
    const snapshot = this.#snapshots[at]!
    this.#snapshots[at] = undefined
    this.arrival++
    call.id = this.#ids[at]!
    call.timestamp = Math.floor((call.sentAt = this.#sentAts[at]!))
    return snapshot
  }
}
