import { PriorityQueue, Queued } from '../core/priority-queue.js'
import type { SendOptions } from '../core/types.js'
import type { RemoteJob } from './job.js'

/** Keeps a key's jobs in order whatever their priorities: none ranks above one that has yet to begin. */
export class KeyOrder {
  /** The lowest priority comes first in these, since each is negated. */
  readonly #unstarted = new Map<SendOptions['key'], PriorityQueue>()

  enter(job: RemoteJob, key: SendOptions['key']): void {
    const ranks = this.#unstarted.get(key) ?? new PriorityQueue()
    const rank = (job.keyRank = new Queued(job.order))
    if (ranks.first) job.priority = Math.min(job.priority, -ranks.first.priority)
    else this.#unstarted.set(key, ranks)
    rank.priority = 0 - job.priority
    ranks.add(rank)
  }

  leave(job: RemoteJob): void {
    const ranks = job.keyRank?.queue
    if (!ranks) return
    ranks.remove(job.keyRank!)
    if (!ranks.first) this.#unstarted.delete(job.call.options!.key)
  }
}
