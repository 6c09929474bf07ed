import { after } from '../core/timing.js'
import { Stage, type RemoteJob } from '../scheduling/job.js'

/** Ends a thread for a cancelled job that runs on, and never for another job's sake. */
export class KillClock {
  /** The last job that the thread has said that it begins. */
  #begun: RemoteJob | undefined
  /** How many pieces of large values have been read, and when the last was sent. */
  #pieces = 0
  #pieceSentAt = 0
  readonly #killAfter: number | undefined

  constructor(killAfter: number | undefined) {
    this.#killAfter = killAfter
  }

  onBegin(job: RemoteJob): void {
    this.#begun = job
    this.start(job)
  }

  onPiece(sentAt: number): void {
    this.#pieces++
    this.#pieceSentAt = sentAt
  }

  /** Starts it if the job is both cancelled and under way. `isHeard`: its thread knows of that. */
  start(job: RemoteJob, isHeard?: boolean): void {
    if (!job.done || !job.isUnderWay || !job.isKillable) return
    const deadline = Date.now() + this.#killAfter!
    let firstBlocker: RemoteJob | undefined
    const wait = (wasBlameless: boolean): void => {
      const pieces = this.#pieces
      job.cancelTimer?.()
      job.cancelTimer = after(this.#killAfter, () => {
        const blocker = this.#blockerOf(job)
        // One that has heard needs its thread once more to end, and gets it when the blocker is over.
        const isBlameless = isHeard
          ? !!blocker && blocker === (firstBlocker ??= blocker)
          : !!blocker || job.call.isSuspended
        // The job may have ended in time, and the news of that wait behind a large value.
        const isPageBehind = pieces < this.#pieces && this.#pieceSentAt <= deadline
        // A thread that has just come free has yet to read its messages.
        if (isBlameless || wasBlameless || isPageBehind) return wait(isBlameless)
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
