import type { Bus, Metrics } from '../../bus/types.js'
import { lifecycle } from '../../core/events/lifecycle.js'
import { coalesce, preciseNow } from '../../base/timing.js'
import type { Span } from '../span.js'
import { queuesOf, tap } from '../tap.js'
import { EventStats, type EventFigures } from './event-stats.js'
import { History, type Snapshot } from './history.js'
import { watchLongTasks } from './long-tasks.js'

const POLL_MS = 250

export interface HostFigures extends Pick<Metrics, 'threads'> {
  queues: Map<string, number>
}

/** Gathers what the panel shows. It adds nothing to the bus that the app could notice. */
export class Recorder {
  readonly #bus: Bus
  readonly #history = new History()
  readonly #stops: (() => void)[]
  readonly #pollSoon = coalesce(() => this.#poll())
  #metrics: Metrics
  #stats: EventStats

  constructor(bus: Bus) {
    const stopTap = tap(
      bus,
      (span) => this.#end(span),
      (span) => {
        this.#history.start(span)
        this.#stats.start(span)
      },
    )
    this.#bus = bus
    this.#metrics = bus.metrics()
    this.#stats = new EventStats(preciseNow(), this.#metrics)
    const timer = setInterval(() => this.#poll(), POLL_MS)
    const stopWatching = watchLongTasks((start, ms) => this.#history.addLongTask(start, ms))
    this.#stops = [stopTap, stopWatching, () => clearInterval(timer)]
  }

  snapshot(): Snapshot {
    return this.#history.snapshot(preciseNow())
  }

  events(): EventFigures[] {
    return this.#stats.figures()
  }

  hosts(): HostFigures {
    return { threads: this.#metrics.threads, queues: queuesOf(this.#bus) }
  }

  clear(): void {
    this.#poll()
    this.#history.clear()
    this.#stats = new EventStats(preciseNow(), this.#metrics)
  }

  stop(): void {
    for (const stop of this.#stops.splice(0)) stop()
    this.#history.clear()
  }

  #end(span: Span): void {
    if (span.tag === lifecycle.stopped.tag || span.tag === lifecycle.started.tag) {
      // Looking now puts a restart's mark at its own time, and not at the next poll's.
      this.#pollSoon()
      // An app need not listen to these.
      if (span.status === 'unhandled') return
    }
    this.#history.end(span)
    this.#stats.add(span)
  }

  #poll(): void {
    const before = new Map(this.#metrics.threads.map(({ name, restarts }) => [name, restarts]))
    this.#metrics = this.#bus.metrics()
    this.#stats.read(preciseNow(), this.#metrics)
    for (const { name, restarts } of this.#metrics.threads) {
      if (restarts > (before.get(name) ?? 0)) this.#history.addRestart(name, preciseNow())
    }
  }
}
