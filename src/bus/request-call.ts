import { BusError, closedError } from '../base/errors.js'
import type { ListenerTable } from '../core/handlers/listener-table.js'
import type { Outcome } from '../core/events/results.js'
import type { Job, RemoteJob } from '../scheduling/job.js'
import { Status } from '../wire/records.js'
import { Call, type CallServices } from './call.js'

export interface RequestServices extends CallServices {
  /** Adds the first handler that the request has not tried. */
  planFallback(call: Call, scopes: readonly ListenerTable[]): void
  /** Why a host has failed, if one has. */
  findFailure(call: Call): BusError | undefined
}

/** A `request`: only the first handler runs. If that is gone by its turn, the next takes over. */
export class RequestCall extends Call {
  declare protected readonly services: RequestServices
  /** The scopes that it was sent through. */
  scopes: readonly ListenerTable[] = []
  /** Why it has no outcome, if that is not for want of a handler. */
  protected failure: [unknown] | undefined

  override cancel(reason: unknown, isChosen: boolean): void {
    if (!this.isCancelled) this.failure = [reason]
    super.cancel(reason, isChosen)
  }

  override drop(jobs: readonly Job[], error: unknown, isCounted?: boolean): void {
    // With one placeholder gone, the choice of a handler would be a guess.
    const placeholders: Job[] = this.placeholders
    super.drop(
      jobs.some((job) => placeholders.includes(job)) ? placeholders : jobs,
      error,
      isCounted,
    )
  }

  override settle(
    job: Job,
    status: Status,
    value?: unknown,
    startedAt?: number,
    ms?: number,
  ): void {
    // A host that never started has no claim on a request that another can answer.
    if (
      status === Status.Failed &&
      (job as RemoteJob).listener.isPlaceholder &&
      !this.isCancelled
    ) {
      this.failure ??= [value]
      status = Status.Skipped
    }
    super.settle(job, status, value, startedAt, ms)
  }

  protected override countDown(): void {
    const from = this.jobs.length
    if (this.open === 1 && !this.isCancelled && !this.isHandled)
      this.services.planFallback(this, this.scopes)
    if (this.jobs.length === from) return super.countDown()
    this.start(from, this.jobs.length)
    this.countDown()
  }

  protected override deliver(outcomes: Outcome[], blocked: boolean): void {
    if (!outcomes.length) {
      const [error] = this.failure ?? [this.#unanswered(blocked)]
      const { timestamp: startedAt } = this
      outcomes.push({ handler: '', thread: '', startedAt, durationMs: 0, ok: false, error })
    }
    super.deliver(outcomes, blocked)
  }

  #unanswered(blocked: boolean): BusError {
    const { tag } = this
    if (blocked) return new BusError('BLOCKED', `Middleware blocked "${tag}".`, { tag })
    if (this.options?.address !== undefined)
      return closedError('The thread that owns this handle or callback')
    const cause = this.services.findFailure(this)
    const advice =
      cause?.message ??
      (this.options?.passesSender ? 'requestSync() skips those of its own host. ' : '') +
        'Check the name, add one with on(), service() or fromBus(), or spawn the worker that has it.'
    return new BusError('NO_HANDLER', `"${tag}" has no handler. ${advice}`, { tag, cause })
  }
}
