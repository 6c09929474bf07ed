import { Ring } from '../ring.js'
import type { Span } from '../span.js'
import { byStart, endOf, type Mark } from '../times.js'

/** A span, or what is known so far of a run that has not ended. */
export interface Run extends Span {
  isRunning?: true
}

/** All that the timeline can show, at one moment. */
export interface Snapshot {
  /** In the order of their starts. */
  runs: readonly Run[]
  longTasks: readonly Mark[]
  restarts: readonly Mark[]
  /** Before this time, some runs are no longer kept. */
  completeFrom: number
}

const SLOW_MS = 1
const MOST_RUNNING = 2000

/** The latest spans and marks. Each kind has its own room, so a flood cannot push out a failure. */
export class History {
  readonly #quick = new Ring<Span>(20_000)
  readonly #slow = new Ring<Span>(5000)
  readonly #failed = new Ring<Span>(1000)
  readonly #longTasks = new Ring<Mark>(500)
  readonly #restarts = new Ring<Mark>(500)
  /** By event id. */
  readonly #running = new Map<number, Span[]>()
  #completeFrom = -Infinity
  #snapshot: Snapshot | undefined

  start(span: Span): void {
    const runs = this.#running.get(span.id)
    if (runs) runs.push(span)
    else if (this.#running.size < MOST_RUNNING) this.#running.set(span.id, [span])
    this.#snapshot = undefined
  }

  end(span: Span): void {
    const isSlow = span.durationMs >= SLOW_MS
    const ring = span.status === 'failed' ? this.#failed : isSlow ? this.#slow : this.#quick
    const { expiring } = ring
    if (expiring) this.#completeFrom = Math.max(this.#completeFrom, endOf(expiring))
    ring.add(span)
    if (this.#running.size) this.#forgetRunning(span)
    this.#snapshot = undefined
  }

  addLongTask(startedAt: number, durationMs: number): void {
    this.#longTasks.add({ label: 'long task', thread: 'main', startedAt, durationMs })
    this.#snapshot = undefined
  }

  addRestart(thread: string, startedAt: number): void {
    this.#restarts.add({ label: 'restart', thread, startedAt, durationMs: 0 })
    this.#snapshot = undefined
  }

  /** Runs that are under way stay. */
  clear(): void {
    for (const ring of [this.#quick, this.#slow, this.#failed, this.#longTasks, this.#restarts])
      ring.clear()
    this.#completeFrom = -Infinity
    this.#snapshot = undefined
  }

  /** The same object for as long as nothing changes. */
  snapshot(now: number): Snapshot {
    if (this.#snapshot && !this.#running.size) return this.#snapshot
    const running = [...this.#running.values()].flat().map((span): Run => {
      return { ...span, durationMs: Math.max(0, now - span.startedAt), isRunning: true }
    })
    const ended: Run[] = this.#quick.toArray().concat(this.#slow.toArray(), this.#failed.toArray())
    return (this.#snapshot = {
      runs: ended.concat(running).sort(byStart),
      longTasks: this.#longTasks.toArray(),
      restarts: this.#restarts.toArray(),
      completeFrom: this.#completeFrom,
    })
  }

  #forgetRunning({ id, handler, thread }: Span): void {
    const runs = this.#running.get(id)
    if (!runs) return
    const at = runs.findIndex((run) => run.handler === handler && run.thread === thread)
    if (at >= 0) runs.splice(at, 1)
    if (!runs.length) this.#running.delete(id)
  }
}
