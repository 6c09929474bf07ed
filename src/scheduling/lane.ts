import { PriorityQueue, sooner } from '../base/priority-queue.js'
import type { Slot } from '../threads/slot.js'
import type { Batch } from './batch.js'
import { RemoteJob } from './job.js'
import type { RemoteListener } from './remote-listener.js'

export type Waiting = RemoteJob | Batch

function isPassed(listener: RemoteListener, slot: Slot, passed: Set<object>): boolean {
  return passed.has(listener.slots.get(slot)?.load ?? listener)
}

/** The work that waits for one slot, or for any slot of a host. */
export class Lane {
  readonly main = new PriorityQueue<Waiting>()
  /** Jobs that a thread had to pass over, by listener, so that they are not met again and again. */
  readonly #aside = new Map<RemoteListener, PriorityQueue<Waiting>>()

  /** Its first work, but for the jobs whose listeners, or whose loads in this slot, are `passed`. */
  next(slot?: Slot, passed?: Set<object>): Waiting | undefined {
    const { main } = this
    const aside = this.#aside
    let work: Waiting | undefined
    while (
      (work = main.first) instanceof RemoteJob &&
      passed &&
      isPassed(work.listener, slot!, passed)
    ) {
      if (!aside.has(work.listener)) aside.set(work.listener, new PriorityQueue())
      main.remove(work)
      aside.get(work.listener)!.add(work)
    }
    if (!aside.size) return work
    for (const [listener, { first }] of aside) {
      if (!first) aside.delete(listener)
      else if (!passed || !isPassed(listener, slot!, passed)) work = sooner(work, first)
    }
    return work
  }
}
