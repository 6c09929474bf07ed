import { PriorityQueue } from '../core/priority-queue.js'
import { FrameWriter } from '../wire/index.js'
import { Batch } from './batch.js'
import { RemoteJob } from './job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Repeats } from './repeats.js'

export type Waiting = RemoteJob | Batch | Repeats

/** The one of the two that is to start first. */
export function sooner(a: Waiting | undefined, b: Waiting | undefined): Waiting | undefined {
  return a && b ? ((a.priority - b.priority || b.arrival - a.arrival) > 0 ? a : b) : (a ?? b)
}

/** The work that waits for one slot, or for any slot of a host. */
export class Lane {
  /** Its newest entry, if that is a batch. */
  lastBatch: Batch | undefined = undefined
  readonly #main = new PriorityQueue<Waiting>()
  /** Jobs that a thread had to pass over, by listener, so that they hold up nobody else. */
  readonly #passed = new Map<RemoteListener, PriorityQueue<Waiting>>()
  /** Each of its batches borrows this in turn. */
  readonly writer = new FrameWriter()

  add(work: Waiting): void {
    this.lastBatch?.seal()
    this.lastBatch = work instanceof Batch ? work : undefined
    this.#main.add(work)
  }

  /** Puts work back in front of all that came after it. */
  putBack(work: Waiting): void {
    ;(this.#passed.get((work as RemoteJob).listener) ?? this.#main).add(work, true)
  }

  /** The first work that a thread could deal with. */
  next(mayTake: (job: RemoteJob) => boolean): Waiting | undefined {
    const main = this.#main
    let work: Waiting | undefined
    while ((work = main.first) instanceof RemoteJob && !mayTake(work)) {
      const passed = this.#passed.get(work.listener) ?? new PriorityQueue()
      this.#passed.set(work.listener, passed)
      main.remove(work)
      passed.add(work)
    }
    if (!this.#passed.size) return work
    const batch = work instanceof Batch ? work : undefined
    for (const [listener, { first }] of this.#passed) {
      // A batch cannot be passed over, so its listeners' earlier jobs go before it in any case.
      const isDue = batch?.listeners.includes(listener)
      if (!first) this.#passed.delete(listener)
      else if (isDue || mayTake(first as RemoteJob)) work = sooner(work, first)
    }
    return work
  }

  queues(): PriorityQueue<Waiting>[] {
    return [this.#main, ...this.#passed.values()]
  }
}
