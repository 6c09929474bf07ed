import { Mode } from '../core/events/results.js'
import { coalesce } from '../base/timing.js'
import type { Thread } from '../threads/thread.js'
import { Status } from '../wire/records.js'
import type { Call } from './call.js'
import { HostJob } from './host-job.js'

/** The jobs that one thread's `setup` or `teardown` awaits, and that wait for another's to end. */
interface Wait {
  readonly from: Thread
  readonly to: Thread
  readonly jobs: HostJob[]
  /** How much is lost without the dearest of them. */
  readonly loss: number
}

/**
 * Threads that start or end may await each other's hosts, and none takes work until it is through.
 * One of them then goes on without the other's handlers, as a `setup` does on a first start.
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
    if (!waiter || !isInHook(waiter)) return
    this.#calls.add(call)
    this.#untieSoon()
  }

  leave(call: Call): void {
    if (this.#calls.size) this.#calls.delete(call)
  }

  #untie(): void {
    const waits = this.#waits().sort((a, b) => a.loss - b.loss)
    const tied = waits.find(({ from, to }) => {
      const reached = new Set([to])
      for (const thread of reached)
        for (const it of waits) if (it.from === thread) reached.add(it.to)
      return reached.has(from)
    })
    if (!tied) return
    for (const job of tied.jobs) job.call.settle(job, Status.Skipped)
    this.#onUntied()
    this.#untieSoon()
  }

  #waits(): Wait[] {
    const calls = [...this.#calls]
    const threads = [...new Set(calls.map(({ waiter }) => waiter!))].filter(isInHook)
    return threads.flatMap((from) => {
      const awaited = calls.flatMap(({ waiter, jobs }) => (waiter === from ? jobs : []))
      const remote = awaited.filter((job) => job instanceof HostJob)
      return threads.flatMap((to) => {
        const jobs = to === from ? [] : remote.filter((job) => waitsFor(job, to))
        const loss = jobs.reduce((most, job) => Math.max(most, lossOf(job)), 0)
        return jobs.length ? { from, to, jobs, loss } : []
      })
    })
  }
}

function isInHook(thread: Thread): boolean {
  return thread.isInHook && !thread.link.closed
}

/** Whether a job could run in this thread's slot, and no thread is there to take it. */
function waitsFor({ done, thread: taker, slot, listener }: HostJob, thread: Thread): boolean {
  const { host, isPlaceholder } = listener
  if (done || taker || (isPlaceholder && host.isRunning)) return false
  const slots = slot ? [slot] : host.pool.slots
  return slots.includes(host.slotOf(thread)!) && !slots.some((it) => it.readyThread)
}

/** A host that has yet to start may have no handler at all, and a request may have no other. */
function lossOf({ listener, call }: HostJob): number {
  return listener.isPlaceholder ? 0 : (call as Call).mode < Mode.Request ? 1 : 2
}
