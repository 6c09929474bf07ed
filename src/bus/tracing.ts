import type { Heading } from '../core/events/envelope.js'
import type { Job } from '../scheduling/job.js'
import type { Routes } from './route.js'

/** The key under which a bus has its `Tracing`, for `threadbus/inspector` to find. */
export const TRACING = /* @__PURE__ */ Symbol.for('threadbus.tracing')

export type TraceStatus = 'ok' | 'failed' | 'cancelled' | 'dropped' | 'blocked' | 'unhandled'

export interface TracedEvent extends Heading {
  /** Finer than `timestamp`, where the bus was traced when it was sent. */
  readonly sentAt: number
  /** 0 if it is not known. */
  readonly causeId: number
}

export interface Tracer {
  onBegin(event: TracedEvent, job: Job, startedAt: number): void
  /** Without a job, no handler ran. `startedAt` is 0 unless the handler has said when that was. */
  onEnd(
    event: TracedEvent,
    status: TraceStatus,
    job?: Job,
    error?: unknown,
    startedAt?: number,
    durationMs?: number,
  ): void
}

export interface Tracing {
  tracer: Tracer | undefined
  readonly routes: Pick<Routes, 'hosts'>
}
