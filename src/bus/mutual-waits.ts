import { coalesce } from '../core/timing.js'
import type { Thread } from '../threads/thread.js'
import type { Call } from './call.js'
import { HostJob } from './host-job.js'

/**
 * A `teardown` may wait for a host's start while that host's `setup` waits for the ending thread's
 * replacement. The `teardown` then goes on without that host, as a `setup` would have from the first.
 */
export class MutualWaits {
  /** The open calls that a `setup` or a `teardown` awaits. */
  readonly #calls = new Set<Call>()
  readonly #untieSoon = coalesce(() => this.#untie())
  readonly #onUntied: () => void

  constructor(onUntied: () => void) {
    this.#onUntied = onUntied
  }

  enter(call: Call): void {
    const { waiter } = call
    if (!waiter?.isStarting && !waiter?.isEnding) return
    this.#calls.add(call)
    this.#untieSoon()
  }

  leave(call: Call): void {
    if (this.#calls.size) this.#calls.delete(call)
  }

  #untie(): void {
    for (const call of this.#calls) {
      const ending = call.waiter!
      if (!ending.isEnding) continue
      for (const placeholder of call.placeholders) {
        const { host } = placeholder.listener
        const isTied = (it: Call): boolean => !!host.stuckSlot(it.waiter) && needs(it, ending)
        if (host.isRunning || ![...this.#calls].some(isTied)) continue
        call.replace(placeholder, call.jobs.length)
        this.#onUntied()
      }
    }
  }
}

/** Whether one of a call's jobs is for this thread's host, and no thread there can take it. */
function needs({ jobs }: Call, ending: Thread): boolean {
  return jobs.some((job) => {
    if (!(job instanceof HostJob) || job.done || job.thread) return false
    const { host } = job.listener
    const slots = job.slot ? [job.slot] : host.pool.slots
    return slots.includes(host.slotOf(ending)!) && !slots.some((it) => it.readyThread)
  })
}
