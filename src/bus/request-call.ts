import { BusError } from '../core/errors.js'
import type { ListenerTable } from '../core/listener-table.js'
import type { Outcome } from '../core/results.js'
import type { Job } from '../hosts/job.js'
import { RemoteJob } from '../hosts/remote-job.js'
import { Status } from '../wire/records.js'
import { Call } from './call.js'
import { planFallback } from './plan.js'

/** A `request`: only the first handler runs. If that is gone by its turn, the next takes over. */
export class RequestCall extends Call {
  /** The scopes that it was sent through. */
  scopes: readonly ListenerTable[] = []
  /** It holds tickets, so its handler is yet to be chosen. */
  isUndecided = false
  /** Why it has no outcome, if that is not for want of a handler. */
  #failure: [unknown] | undefined

  override launch(): void {
    if (this.isUndecided) this.parcel.countOn()
    super.launch()
  }

  override cancel(reason: unknown, isChosen: boolean): void {
    if (!this.isCancelled) this.#failure = [reason]
    super.cancel(reason, isChosen)
  }

  override drop(jobs: readonly Job[], error: unknown): void {
    // With one ticket gone, the choice of a handler would be a guess.
    const tickets: Job[] = this.tickets
    super.drop(jobs.some((job) => tickets.includes(job)) ? tickets : jobs, error)
  }

  override settle(
    job: Job,
    status: Status,
    value?: unknown,
    startedAt?: number,
    ms?: number,
  ): void {
    // A host that never started has no claim on a request that another can answer.
    if (status === Status.Failed && job instanceof RemoteJob && job.isTicket && !this.isCancelled) {
      this.#failure ??= [value]
      status = Status.Skipped
    }
    super.settle(job, status, value, startedAt, ms)
  }

  protected override countDown(): void {
    const { jobs } = this
    const from = jobs.length
    const isLast = this.open === 1
    if (isLast && !this.isCancelled && !jobs.some(({ outcome }) => outcome)) planFallback(this)
    if (isLast && this.isUndecided) {
      this.isUndecided = false
      this.parcel.countOff()
    }
    if (this.jobs.length === from) return super.countDown()
    this.start(from, this.jobs.length)
    this.countDown()
  }

  protected override deliver(outcomes: Outcome[], blocked: boolean): void {
    if (!outcomes.length) {
      const [error] = this.#failure ?? [this.#unanswered(blocked)]
      const { timestamp: startedAt } = this
      outcomes.push({ handler: '', thread: '', startedAt, durationMs: 0, ok: false, error })
    }
    super.deliver(outcomes, blocked)
  }

  #unanswered(blocked: boolean): BusError {
    const { tag } = this
    if (blocked) return new BusError('BLOCKED', `Middleware blocked "${tag}".`, { tag })
    const cause = this.hub.hosts.find(
      ({ refusal }) => refusal && refusal.code !== 'CLOSED',
    )?.refusal
    const advice = cause?.message ?? 'Add one with on(), or spawn the worker that has it.'
    return new BusError('NO_HANDLER', `"${tag}" has no handler. ${advice}`, { tag, cause })
  }
}
