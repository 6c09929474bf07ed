import { after, type Cancel } from '../core/timing.js'
import type { RemoteJob } from './remote-job.js'
import type { Thread } from './thread.js'

const SHORTEST_POLL_MS = 10

/** The `killAfter` clocks of one thread's cancelled jobs. */
export class KillTimers {
  readonly #thread: Thread
  readonly #timers = new Map<RemoteJob, Cancel | undefined>()

  constructor(thread: Thread) {
    this.#thread = thread
  }

  /** A job that still waits behind another is only watched: that other one has done no wrong. */
  start(job: RemoteJob): void {
    const thread = this.#thread
    const { killAfter } = thread.host.settings
    if (killAfter === undefined) return
    const kill = (): void => {
      const { listener, call } = job
      const why = `"${listener.name}" ran on for ${killAfter} ms after "${call.tag}" was cancelled`
      thread.lose('killed', new Error(why))
    }
    const timer = thread.ledger.isRunning(job)
      ? after(killAfter, kill)
      : after(Math.max(killAfter, SHORTEST_POLL_MS), () => this.start(job))
    this.#timers.set(job, timer)
  }

  stop(job: RemoteJob): void {
    this.#timers.get(job)?.()
    this.#timers.delete(job)
  }

  stopAll(): void {
    for (const job of this.#timers.keys()) this.stop(job)
  }
}
