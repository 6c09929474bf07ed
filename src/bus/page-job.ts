import type { Listener } from '../core/listener.js'
import { controllerOf, execute, type Run } from '../core/run.js'
import { Job, JobList } from '../hosts/job.js'
import { JobFlag, Status } from '../wire/protocol.js'
import type { Call } from './call.js'

/** The runs of one listener with a `concurrency`: how many overlap, and those that wait. */
export class Gate {
  running = 0
  readonly waiting = new JobList<PageJob>()
}

/** A job for a listener on the bus's own thread. */
export class PageJob extends Job implements Run {
  declare readonly call: Call
  declare readonly listener: Listener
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
    if (!gate || (gate.running < this.listener.concurrency && !gate.waiting.size)) this.#run(gate)
    else {
      gate.waiting.push(this)
      hub.pending.add(this)
    }
  }

  release(): void {
    const { hub } = this.call
    if (this.list || this.#isAsync) hub.pending.delete(this)
    this.list?.remove(this)
    if (this.isExcused) hub.activity.excuse(-1)
  }

  abort(reason: unknown): void {
    if (this.begun) controllerOf(this).abort(reason)
  }

  excuse(): void {
    if (this.isExcused || this.done) return
    this.isExcused = true
    this.call.hub.activity.excuse(1)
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
    for (let job; gate.running < this.listener.concurrency && (job = gate.waiting.first);) {
      gate.waiting.remove(job)
      call.hub.pending.delete(job)
      job.#run(gate)
    }
  }

  #gate(): Gate | undefined {
    const { listener } = this
    if (listener.concurrency === Infinity) return undefined
    const { gates } = this.call.hub
    if (!gates.has(listener)) gates.set(listener, new Gate())
    return gates.get(listener)
  }

  #run(gate: Gate | undefined): void {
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
    if (gate) gate.running++
    if (hub.ended) call.fail(this, hub.ended)
    else if (!this.done) hub.pending.add(this)
  }
}
