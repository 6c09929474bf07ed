import { Activity } from '../core/calls/activity.js'
import { closedError, type BusError } from '../base/errors.js'
import type { Limit, Waiter } from '../core/handlers/limit.js'
import { Role, type Listener } from '../core/handlers/listener.js'
import { Mode } from '../core/events/results.js'
import { controllerOf, execute, type Run } from '../core/handlers/run.js'
import { Window } from '../core/streams/stream-producer.js'
import { preciseNow } from '../base/timing.js'
import type { Connection } from '../core/events/types.js'
import { Job } from '../scheduling/job.js'
import { JobFlag, Status } from '../wire/records.js'
import type { Call } from './call.js'
import { LoopGuard } from './loop-guard.js'
import type { Origin } from './origin.js'

/** The work on the bus's own thread. */
export class Page {
  /** Counts its jobs, and each host that has any. */
  readonly activity = new Activity()
  readonly guard = new LoopGuard()
  /** The jobs on the call stack, and those that are async or wait for their `concurrency`. */
  readonly running: PageJob[] = []
  readonly pending = new Set<PageJob>()
  readonly excusedLimits = new Set<Limit>()
  /** Set once the bus has ended. */
  ended: BusError | undefined

  constructor(readonly connection: Connection) {}

  /** Where a call that is made now comes from, if that is a handler. */
  get origin(): Origin | undefined {
    const { running } = this
    if (!running.length) return undefined
    const { id, depth, waiter, hookOf } = running[running.length - 1]!.call
    return { relay: undefined, depth: depth + 1, causeId: id, waiter, hookOf, sentAt: 0 }
  }

  /** One of the app's handlers is waiting for something. */
  get isWaiting(): boolean {
    for (const { call } of this.pending) if (!call.isBookkeeping) return true
    return false
  }

  /** Lets `drain` or `close` be awaited by the handlers that call it, and gives the jobs not to wait for. */
  excuseRunning(): PageJob[] {
    const jobs = [...this.running]
    for (const job of jobs) job.excuse(true)
    return jobs
  }

  async drain(): Promise<void> {
    if (this.running.some(({ call }) => call.isAwaitedByWorker)) {
      throw new TypeError(
        'threadbus: a handler that a worker awaits cannot drain(): each would wait for the other',
      )
    }
    const excused = this.excuseRunning()
    await this.activity.idle(excused.length > 0)
    for (const job of excused) job.excuse(false)
  }

  end(error: BusError, sparesExcused: boolean): void {
    this.ended = error
    for (const job of this.pending) {
      if (!sparesExcused || !job.isExcused || job.queue) job.call.fail(job, error)
    }
    this.guard.stop()
  }
}

/** A job for a listener on the bus's own thread. */
export class PageJob extends Job implements Run, Waiter {
  declare readonly call: Call
  readonly listener: Listener
  controller: AbortController | undefined = undefined
  window: Window | undefined = undefined
  /** It called `drain` or `close`, which therefore must not wait for it. */
  isExcused = false
  readonly #page: Page
  #isAsync = false
  #startedAt = 0
  #startTick = 0

  constructor(call: Call, level: number, listener: Listener, page: Page) {
    super(call, level)
    this.listener = listener
    this.#page = page
  }

  get place(): string {
    return 'main'
  }

  get isAwaited(): boolean {
    return this.call.mode !== Mode.Emit
  }

  get ahead(): number {
    return this.call.ahead
  }

  get connection(): Connection {
    return this.#page.connection
  }

  get senderAddress(): number {
    return this.call.sender?.address ?? 0
  }

  begin(): void {
    const page = this.#page
    const { limit } = this.listener
    page.activity.enter()
    if (page.ended) return this.call.settle(this, Status.Failed, page.ended)
    if (limit?.enter(this) ?? true) return this.#run()
    page.pending.add(this)
    this.excuse(page.excusedLimits.has(limit!))
  }

  resume(): void {
    this.#page.pending.delete(this)
    this.#setExcused(false)
    this.listener.limit!.take(this)
    this.#run()
  }

  release(): void {
    const page = this.#page
    if (this.queue || this.#isAsync) page.pending.delete(this)
    this.excuse(false)
    this.queue?.remove(this)
    if (this.isDue) page.activity.leave()
  }

  abort(reason: unknown): void {
    if (this.isDue) controllerOf(this).abort(reason)
  }

  onRead(count: number): void {
    this.window?.onRead(count)
  }

  excuse(isExcused: boolean): void {
    const { limit } = this.listener
    if (!this.#setExcused(isExcused) || !limit || this.queue) return
    // The jobs behind its limit cannot start before it ends, so waiting for them is waiting for it.
    this.#page.excusedLimits[isExcused ? 'add' : 'delete'](limit)
    for (const job of this.#page.pending) if (job.queue === limit.waiting) job.excuse(isExcused)
  }

  fail(reason: unknown): void {
    this.call.fail(this, reason)
  }

  handOver(): void {
    if (this.listener.role !== Role.Observer) this.call.copy.handOver()
  }

  progress(value: unknown): void {
    this.call.progress(this, value)
  }

  sendItem(item: unknown): number {
    return this.call.item(this, item)
  }

  stop(): void {
    this.call.stop(this)
  }

  finish(ok: boolean, value: unknown): void {
    const durationMs = this.#startedAt && Math.max(0, performance.now() - this.#startTick)
    this.call.settle(this, ok ? Status.Ok : Status.Failed, value, this.#startedAt, durationMs)
    if (!this.#isAsync) return
    this.#page.guard.onAsyncRunEnd()
    this.listener.limit?.leave()
  }

  /** Says whether that was a change. */
  #setExcused(isExcused: boolean): boolean {
    if (this.isExcused === isExcused || (isExcused && this.done)) return false
    this.isExcused = isExcused
    this.#page.activity.excuse(isExcused ? 1 : -1)
    return true
  }

  #run(): void {
    if (this.listener.removed) this.call.settle(this, Status.Skipped)
    else this.#execute()
    if (!this.#isAsync) this.listener.limit?.leave()
  }

  #execute(): void {
    const { call, listener } = this
    const page = this.#page
    if (call.mode === Mode.Stream) this.window = new Window(call.ahead)
    if (call.flags & (JobFlag.Timed | JobFlag.Announced))
      this.#startedAt = preciseNow((this.#startTick = performance.now()))
    const isAnnounced = call.flags & JobFlag.Announced
    if (isAnnounced) call.onBegin(this, this.#startedAt)
    page.running.push(this)
    this.#isAsync = execute(listener, call, call.payload, this)
    page.running.pop()
    if (!this.#isAsync) return
    // A tracer could not have drawn it before it gave the thread back.
    if (this.#startedAt && !isAnnounced) call.onBegin(this, this.#startedAt)
    if (page.ended) call.fail(this, page.ended)
    // The close waits for the worker's handler, which waits for this one, which may await the close.
    else if (this.isExcused && call.isAwaitedByWorker) call.fail(this, closedError())
    else if (!this.done) page.pending.add(this)
  }
}
