import { Role } from '../core/handlers/listener.js'
import type { Job } from '../scheduling/job.js'
import { Status } from '../wire/records.js'
import { byTurn, Call } from './call.js'
import { followKey } from './planner.js'

/** A `dispatch`: one handler at a time, each awaited. */
export class SerialCall extends Call {
  #next = 0
  #current: Job | undefined
  #placeholders: Job[] = []
  #isAdvancing = false

  override replace(placeholder: Job): void {
    const { jobs } = this
    jobs.push(...jobs.splice(this.#next).sort(byTurn))
    this.settle(placeholder, Status.Skipped)
  }

  protected override startAll(): void {
    const { jobs } = this
    this.#placeholders = this.placeholders
    this.#isAdvancing = true
    this.start(jobs.length - this.#placeholders.length, jobs.length)
    this.#isAdvancing = false
    this.#advance()
  }

  protected override countDown(): void {
    super.countDown()
    this.#advance()
  }

  #advance(): void {
    // A synchronous handler ends inside this loop, which then goes on by itself.
    if (this.#isAdvancing) return
    this.#isAdvancing = true
    const { jobs } = this
    while (this.#next < jobs.length && (this.#current?.done ?? true)) {
      const job = jobs[this.#next]!
      const isHandler = job.listener.role >= Role.Handler
      // The order of the bus's handlers is not known until every host has told its own.
      const isEarly = job.level === this.busLevel && this.#placeholders.some(({ done }) => !done)
      if (isEarly && !this.isStopped) break
      const at = this.#next++
      if (this.isStopped) this.settle(job, Status.Skipped)
      else if (!(isHandler && this.isCancelled)) {
        if (isHandler) this.#current = job
        followKey(this, job)
        this.start(at, at + 1)
      }
    }
    this.#isAdvancing = false
  }
}
