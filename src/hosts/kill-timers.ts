import { after, type Cancel } from '../core/timing.js'
import type { RemoteJob } from './remote-job.js'
import type { Thread } from './thread.js'

/** The `killAfter` clocks of one thread's cancelled jobs. */
export class KillTimers {
  readonly #thread: Thread
  readonly #timers = new Map<RemoteJob, Cancel | undefined>()

  constructor(thread: Thread) {
    this.#thread = thread
  }

  onBegin(job: RemoteJob): void {
    job.isUnderWay = true
    if (job.done) this.onCancel(job)
  }

  /** The clock runs only once the job has begun: whatever holds it up before that has done no wrong. */
  onCancel(job: RemoteJob): void {
    if (!job.isUnderWay) return
    const thread = this.#thread
    const { killAfter } = thread.host.settings
    const { listener, call } = job
    const why = `"${listener.name}" ran on for ${killAfter} ms after "${call.tag}" was cancelled`
    this.#timers.set(
      job,
      after(killAfter, () => thread.lose('killed', new Error(why))),
    )
  }

  stop(job: RemoteJob): void {
    this.#timers.get(job)?.()
    this.#timers.delete(job)
  }

  stopAll(): void {
    for (const job of this.#timers.keys()) this.stop(job)
  }
}
