import { TRACING, type TracedEvent, type Tracer, type Tracing } from '../bus/tracing.js'
import type { Bus } from '../bus/types.js'
import { check } from '../base/checks.js'
import { preciseNow } from '../base/timing.js'
import type { Job } from '../scheduling/job.js'
import type { Span, SpanStatus } from './span.js'

interface Tap {
  readonly onEnd: (span: Span) => void
  readonly onStart: ((span: Span) => void) | undefined
}

/** Makes spans of what a bus tells, for each who has asked for them. */
class SpanMaker implements Tracer {
  taps: readonly Tap[] = []
  readonly #begunAt = new Map<Job, number>()

  onBegin(event: TracedEvent, job: Job, startedAt: number): void {
    this.#begunAt.set(job, startedAt)
    for (const { onStart } of this.taps)
      onStart?.(spanOf(event, 'ok', job, undefined, startedAt, 0))
  }

  onEnd(
    event: TracedEvent,
    status: SpanStatus,
    job?: Job,
    error?: unknown,
    startedAt = 0,
    durationMs = 0,
  ): void {
    const begunAt = job && this.#begunAt.size ? this.#begunAt.get(job) : undefined
    if (begunAt) this.#begunAt.delete(job!)
    if (!startedAt) {
      const now = preciseNow()
      startedAt = begunAt ?? now
      durationMs = Math.max(0, now - startedAt)
    }
    for (const { onEnd } of this.taps)
      onEnd(spanOf(event, status, job, error, startedAt, durationMs))
  }
}

function spanOf(
  { id, causeId, tag, source, sentAt }: TracedEvent,
  status: SpanStatus,
  job: Job | undefined,
  error: unknown,
  startedAt: number,
  durationMs: number,
): Span {
  return {
    id,
    causeId: causeId || undefined,
    tag,
    source,
    handler: job?.listener.name,
    thread: job?.place,
    sentAt,
    // Two threads' clocks can differ by a little.
    startedAt: Math.max(startedAt, sentAt),
    durationMs,
    status,
    error,
  }
}

function tracingOf(bus: Bus): Tracing {
  const tracing = (bus as { [TRACING]?: Tracing } | undefined)?.[TRACING]
  check(tracing, 'bus', 'made by createBus()', bus)
  return tracing
}

/** How many events wait for each host, by its name. */
export function queuesOf(bus: Bus): Map<string, number> {
  const queues = new Map<string, number>()
  for (const { settings, backlog } of tracingOf(bus).routes.hosts)
    queues.set(settings.name, (queues.get(settings.name) ?? 0) + backlog.waiting)
  return queues
}

/**
 * Passes each finished run of a bus to `onEnd`, and the start of one that may be slow to `onStart`.
 * Gives the function that stops it.
 */
export function tap(
  bus: Bus,
  onEnd: (span: Span) => void,
  onStart?: (span: Span) => void,
): () => void {
  const tracing = tracingOf(bus)
  const maker = (tracing.tracer ??= new SpanMaker()) as SpanMaker
  const added: Tap = { onEnd, onStart }
  maker.taps = [...maker.taps, added]
  return () => {
    maker.taps = maker.taps.filter((it) => it !== added)
    if (!maker.taps.length && tracing.tracer === maker) tracing.tracer = undefined
  }
}
