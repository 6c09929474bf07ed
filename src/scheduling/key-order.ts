import { PriorityQueue, Queued } from '../base/priority-queue.js'
import type { SendOptions } from '../core/events/types.js'
import type { RemoteJob } from './job.js'

/** Keeps a key's jobs in order whatever their priorities: none ranks above one that has yet to begin. */
export class KeyOrder {
  /** The lowest priority comes first in these, since each is negated. */
  readonly #unstarted = new Map<SendOptions['key'], PriorityQueue>()

  enter(job: RemoteJob, key: SendOptions['key']): void {
    const ranks = this.#unstarted.get(key) ?? new PriorityQueue()
    const rank = (job.keyRank = new Queued(job.order))
    const lowest = ranks.first
    if (lowest) {
      // A job that joins late, for a placeholder or as a fallback, keeps its call's rank whatever has come since.
      const elder = lowest.order > job.order ? elderOf(job) : undefined
      job.priority = elder?.priority ?? Math.min(job.priority, -lowest.priority)
    } else this.#unstarted.set(key, ranks)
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

/** The job of the same call that the same host ranked first. */
function elderOf(job: RemoteJob): RemoteJob | undefined {
  return (job.call.jobs as RemoteJob[]).find(
    (it) => it !== job && it.keyRank && it.listener.host === job.listener.host,
  )
}
