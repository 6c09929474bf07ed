import { closedError } from '../core/errors.js'
import type { Listener } from '../core/listener.js'
import { controllerOf, execute, type Run } from '../core/run.js'
import { Job, JobList } from '../hosts/job.js'
import { JobFlag, Status } from '../wire/records.js'
import type { Call } from './call.js'

/** The runs of one listener with a `concurrency`: how many overlap, and those that wait. */
export class Gate {
  running = 0
  isExcused = false
  readonly waiting = new JobList<PageJob>()
}

/** A job for a listener on the bus's own thread. */
export class PageJob extends Job implements Run {
  declare readonly call: Call
  readonly listener: Listener
  controller: AbortController | undefined = undefined
  /** It called `drain` or `close`, which therefore must not wait for it. */
  isExcused = false
  #isAsync = false
  #startedAt = 0
  #startedTick = 0

  constructor(call: Call, level: number, listener: Listener) {
    super(call, level)
    this.listener = listener
  }

  get place(): string {
    return 'main'
  }

  begin(): void {
    const { hub } = this.call
    const gate = this.#gate()
    if (!gate) return this.#run()
    gate.waiting.push(this)
    hub.pending.add(this)
    this.excuse(gate.isExcused)
    this.#admit(gate)
  }

  release(): void {
    const { hub } = this.call
    if (this.list || this.#isAsync) hub.pending.delete(this)
    this.excuse(false)
    this.list?.remove(this)
  }

  abort(reason: unknown): void {
    if (this.begun) controllerOf(this).abort(reason)
  }

  excuse(isExcused: boolean): void {
    if (this.isExcused === isExcused || (isExcused && this.done)) return
    this.isExcused = isExcused
    this.call.hub.activity.excuse(isExcused ? 1 : -1)
    // The jobs at its gate cannot start before it ends, so waiting for them is waiting for it.
    const gate = this.list ? undefined : this.#gate()
    if (!gate) return
    gate.isExcused = isExcused
    for (let job = gate.waiting.first; job; job = job.next as PageJob | undefined)
      job.excuse(isExcused)
  }

  progress(value: unknown): void {
    this.call.progress(this, value)
  }

  stop(): void {
    this.call.stop(this)
  }

  finish(ok: boolean, value: unknown): void {
    const { call } = this
    const durationMs = this.#startedAt && performance.now() - this.#startedTick
    call.settle(this, ok ? Status.Ok : Status.Failed, value, this.#startedAt, durationMs)
    if (!this.#isAsync) return
    call.hub.guard.onAsyncRunEnd()
    const gate = this.#gate()
    if (!gate) return
    gate.running--
    this.#admit(gate)
  }

  #admit(gate: Gate): void {
    for (let job; gate.running < this.listener.concurrency && (job = gate.waiting.first);) {
      job.excuse(false)
      gate.waiting.remove(job)
      this.call.hub.pending.delete(job)
      gate.running++
      job.#run()
      if (!job.#isAsync) gate.running--
    }
  }

  #gate(): Gate | undefined {
    const { listener } = this
    if (listener.concurrency === Infinity) return undefined
    const { gates } = this.call.hub
    if (!gates.has(listener)) gates.set(listener, new Gate())
    return gates.get(listener)
  }

  #run(): void {
    const { call, listener } = this
    const { hub } = call
    if (listener.removed) return call.settle(this, Status.Skipped)
    if (call.flags & JobFlag.Timed) {
      this.#startedAt = Date.now()
      this.#startedTick = performance.now()
    }
    hub.running.push(this)
    this.#isAsync = execute(listener, call, call.payload, this)
    hub.running.pop()
    if (!this.#isAsync) return
    if (hub.ended) call.fail(this, hub.ended)
    // The close waits for the worker's handler, which waits for this one, which may await the close.
    else if (this.isExcused && call.isAwaitedByWorker) call.fail(this, closedError())
    else if (!this.done) hub.pending.add(this)
  }
}
