import { judgeAfter } from '../transports/judging.js'
import { Stage, type RemoteJob } from '../scheduling/job.js'

/** Ends a thread for a cancelled job that runs on, and never for another job's sake. */
export class KillClock {
  /** The last job that the thread has said that it begins. */
  #begun: RemoteJob | undefined
  readonly #killAfter: number | undefined

  constructor(killAfter: number | undefined) {
    this.#killAfter = killAfter
  }

  onBegin(job: RemoteJob): void {
    this.#begun = job
    this.start(job)
  }

  /** Starts it if the job is both cancelled and under way. `isHeard`: its thread knows of that. */
  start(job: RemoteJob, isHeard?: boolean): void {
    if (!job.done || !job.isUnderWay || !job.isKillable) return
    let firstBlocker: RemoteJob | undefined
    const wait = (wasBlameless: boolean): void => {
      job.cancelTimer?.()
      job.cancelTimer = judgeAfter(this.#killAfter!, job.thread!.link, () => {
        const blocker = this.#blockerOf(job)
        // One that has heard needs its thread once more to end, and gets it when the blocker is over.
        const isBlameless = isHeard
          ? !!blocker && blocker === (firstBlocker ??= blocker)
          : !!blocker || job.call.isSuspended
        // A thread that has just come free has yet to read its messages.
        if (isBlameless || wasBlameless) return wait(isBlameless)
        const { listener, call, thread } = job
        const why = `"${listener.name}" ran on for ${this.#killAfter} ms after "${call.tag}" was cancelled`
        thread!.lose('killed', new Error(why))
      })
    }
    wait(false)
  }

  /** The other job that is known to have its thread now. */
  #blockerOf(job: RemoteJob): RemoteJob | undefined {
    const begun = this.#begun!
    return begun !== job && begun.stage < Stage.Pending ? begun : undefined
  }
}
