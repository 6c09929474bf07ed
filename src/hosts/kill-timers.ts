import { after, type Cancel } from '../core/timing.js'
import type { RemoteJob } from '../scheduling/job.js'
import type { Thread } from '../threads/thread.js'

/** The `killAfter` clocks of one thread's cancelled jobs. */
export class KillTimers {
  readonly #thread: Thread
  readonly #killAfter: number | undefined
  readonly #timers = new Map<RemoteJob, Cancel | undefined>()

  constructor(thread: Thread, killAfter: number | undefined) {
    this.#thread = thread
    this.#killAfter = killAfter
  }

  /** The clock runs only once the job has begun: whatever holds it up before that has done no wrong. */
  review(job: RemoteJob): void {
    if (!job.done || !job.isUnderWay || !job.isKillable) return
    const { listener, call } = job
    const why = `"${listener.name}" ran on for ${this.#killAfter} ms after "${call.tag}" was cancelled`
    const kill = (): void => this.#thread.lose('killed', new Error(why))
    this.#timers.set(job, after(this.#killAfter, kill))
  }

  stop(job: RemoteJob): void {
    this.#timers.get(job)?.()
    this.#timers.delete(job)
  }

  stopAll(): void {
    for (const job of this.#timers.keys()) this.stop(job)
  }
}
