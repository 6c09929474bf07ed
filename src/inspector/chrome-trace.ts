import { causeFinder } from './causes.js'
import { errorText } from './error-text.js'
import type { Span } from './span.js'
import { byStart, endOf, hasRun, waitOf, type Mark } from './times.js'
import type { ChromeTrace } from './trace-format.js'
import { TraceWriter, type TraceEvent } from './trace-writer.js'

/** Runs become slices on their thread's track, waits async slices, and causes flow arrows. */
export function toChromeTrace(spans: readonly Span[], marks: readonly Mark[] = []): ChromeTrace {
  const starts = spans.map(({ sentAt, startedAt }) => Math.min(sentAt, startedAt))
  const times = starts.concat(marks.map(({ startedAt }) => startedAt))
  const epochMs = times.reduce((a, b) => Math.min(a, b), times[0] ?? 0)
  const micros = (time: number): number => Math.round((time - epochMs) * 1000)
  const writer = new TraceWriter()
  const slices = new Map<Span, TraceEvent>()
  const causeOf = causeFinder(spans)
  const startOf = startFinder(spans, causeOf, micros)

  for (const span of inDrawingOrder(spans, causeOf, startOf)) {
    const { tag, handler = tag, thread = span.source, status } = span
    const [sent, start] = [micros(span.sentAt), startOf(span)]
    const end = Math.max(start, micros(endOf(span)))
    const name = handler === tag ? tag : `${tag} ${handler}`
    const args = argsOf(span)
    if (span.handler !== undefined && sent < start) {
      writer.asyncSlice(`waiting: ${tag}`, 'queue', thread, [sent, start], { id: span.id, thread })
    }
    if (!hasRun(span)) {
      writer.instant(`${name} (${status})`, status, thread, start, args)
      continue
    }
    const cause = causeOf(span)
    const from = cause && slices.get(cause)
    const slice = writer.slice(name, status, thread, [start, end], args, from?.ts)
    if (slice) slices.set(span, slice)
    if (slice && from) writer.flow(from, sent, slice)
  }

  for (const mark of [...marks].sort(byStart)) {
    const { label, thread, startedAt, durationMs } = mark
    const [start, end] = [micros(startedAt), micros(endOf(mark))]
    if (durationMs) writer.asyncSlice(label, 'thread', thread, [start, end], { thread })
    else writer.instant(label, 'thread', thread, start, { thread })
  }
  return { traceEvents: writer.finish(), displayTimeUnit: 'ms', otherData: { epochMs } }
}

/** Two threads' clocks may disagree, but no run is drawn before the one that sent its event. */
function startFinder(
  spans: readonly Span[],
  causeOf: (span: Span) => Span | undefined,
  micros: (time: number) => number,
): (span: Span) => number {
  const starts = new Map<Span | undefined, number>()
  // A cause has the lower id.
  for (const span of [...spans].sort((a, b) => a.id - b.id))
    starts.set(span, Math.max(micros(span.startedAt), starts.get(causeOf(span)) ?? 0))
  return (span) => starts.get(span)!
}

/** By start. Of those that the clock gives one start, a cause comes before what it sent. */
function inDrawingOrder(
  spans: readonly Span[],
  causeOf: (span: Span) => Span | undefined,
  startOf: (span: Span) => number,
): Set<Span> {
  const order = new Set<Span>()
  for (const span of [...spans].sort((a, b) => startOf(a) - startOf(b))) {
    const chain: Span[] = []
    let link: Span | undefined = span
    for (; link && !order.has(link) && startOf(link) === startOf(span); link = causeOf(link))
      chain.push(link)
    while (chain.length) order.add(chain.pop()!)
  }
  return order
}

function argsOf(span: Span): Record<string, unknown> {
  const { id, causeId, tag, source, handler, status, error } = span
  const waitedMs = Math.round(waitOf(span) * 1000) / 1000
  const text = error === undefined ? undefined : errorText(error)
  const args = { id, causeId, tag, source, handler, status, waitedMs, error: text }
  return Object.fromEntries(Object.entries(args).filter(([, value]) => value !== undefined))
}
