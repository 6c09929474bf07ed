import { causeFinder } from './causes.js'
import { errorText } from './error-text.js'
import type { Span } from './span.js'
import { byStart, endOf, hasRun, takeRow, waitOf, type Mark } from './times.js'

/** A trace in the JSON object form of the Trace Event format. */
export interface ChromeTrace {
  traceEvents: {
    name: string
    cat: string
    ph: string
    /** Microseconds since `otherData.epochMs`. */
    ts: number
    pid: number
    tid: number
    dur?: number
    id?: number
    s?: string
    bp?: string
    args?: Record<string, unknown>
  }[]
  displayTimeUnit: 'ms'
  otherData: { epochMs: number }
}

type TraceEvent = ChromeTrace['traceEvents'][number]
type Place = Pick<TraceEvent, 'ts' | 'pid' | 'tid'>

const PID = 1
/** Slices of one track may not overlap, so a thread gets more tracks, up to this many. */
const MOST_TRACKS = 8

/** Runs become slices on their thread's track, waits async slices, and causes flow arrows. */
export function toChromeTrace(spans: readonly Span[], marks: readonly Mark[] = []): ChromeTrace {
  const starts = spans.map(({ sentAt, startedAt }) => Math.min(sentAt, startedAt))
  const times = starts.concat(marks.map(({ startedAt }) => startedAt))
  const epochMs = times.reduce((a, b) => Math.min(a, b), times[0] ?? 0)
  const micros = (time: number): number => Math.round((time - epochMs) * 1000)
  const writer = new TraceWriter()
  const slices = new Map<Span, TraceEvent>()

  for (const span of [...spans].sort(byStart)) {
    const { tag, handler = tag, thread = span.source, status } = span
    const [start, end] = [micros(span.startedAt), micros(endOf(span))]
    const name = handler === tag ? tag : `${tag} ${handler}`
    const args = argsOf(span)
    const sent = micros(span.sentAt)
    if (span.handler !== undefined && sent < start) {
      writer.asyncSlice(`waiting: ${tag}`, 'queue', thread, sent, start, { id: span.id, thread })
    }
    if (hasRun(span)) {
      const slice = writer.slice(name, status, thread, start, end, args)
      if (slice) slices.set(span, slice)
    } else writer.instant(`${name} (${status})`, status, thread, start, args)
  }

  const causeOf = causeFinder(spans)
  for (const [span, slice] of slices) {
    const cause = causeOf(span)
    const from = cause && slices.get(cause)
    if (from) writer.flow(from, micros(span.sentAt), slice)
  }

  for (const mark of [...marks].sort(byStart)) {
    const { label, thread, startedAt, durationMs } = mark
    const [start, end] = [micros(startedAt), micros(endOf(mark))]
    if (durationMs) writer.asyncSlice(label, 'thread', thread, start, end, { thread })
    else writer.instant(label, 'thread', thread, start, { thread })
  }
  return { traceEvents: writer.finish(), displayTimeUnit: 'ms', otherData: { epochMs } }
}

function argsOf(span: Span): Record<string, unknown> {
  const { id, causeId, tag, source, handler, status, error } = span
  const waitedMs = Math.round(waitOf(span) * 1000) / 1000
  const text = error === undefined ? undefined : errorText(error)
  const args = { id, causeId, tag, source, handler, status, waitedMs, error: text }
  return Object.fromEntries(Object.entries(args).filter(([, value]) => value !== undefined))
}

class TraceWriter {
  readonly #events: TraceEvent[] = []
  readonly #names = [metadata('process_name', 0, { name: 'threadbus' })]
  readonly #threads = new Map<string, { ends: number[]; tids: number[] }>()
  #lastTid = PID
  #lastId = 0

  /** Gives the slice, unless its thread has no track left, and it is written as an async one. */
  slice(
    name: string,
    cat: string,
    thread: string,
    start: number,
    end: number,
    args: Record<string, unknown>,
  ): TraceEvent | undefined {
    const row = takeRow(this.#tracksOf(thread).ends, start, end, MOST_TRACKS)
    if (row < 0) return void this.asyncSlice(name, cat, thread, start, end, { ...args, thread })
    const slice = { name, cat, ph: 'X', ...this.#place(thread, start, row), dur: end - start, args }
    this.#events.push(slice)
    return slice
  }

  asyncSlice(
    name: string,
    cat: string,
    thread: string,
    start: number,
    end: number,
    args: Record<string, unknown>,
  ): void {
    const id = ++this.#lastId
    this.#events.push(
      { name, cat, ph: 'b', ...this.#place(thread, start), id, args },
      { name, cat, ph: 'e', ...this.#place(thread, end), id },
    )
  }

  instant(
    name: string,
    cat: string,
    thread: string,
    at: number,
    args: Record<string, unknown>,
  ): void {
    this.#events.push({ name, cat, ph: 'i', ...this.#place(thread, at), s: 't', args })
  }

  /** Each end binds to the slice that encloses it, so the start is moved to lie inside its own. */
  flow(from: TraceEvent, sent: number, to: TraceEvent): void {
    const ts = Math.max(from.ts, Math.min(sent, to.ts, from.ts + from.dur! - 1))
    // Where two clocks disagree, there is no arrow that points forward.
    if (ts > to.ts) return
    const shared = { name: 'sent', cat: 'cause', id: ++this.#lastId, pid: PID }
    this.#events.push(
      { ...shared, ph: 's', ts, tid: from.tid },
      { ...shared, ph: 'f', ts: to.ts, tid: to.tid, bp: 'e' },
    )
  }

  finish(): TraceEvent[] {
    return this.#names.concat(this.#events.sort((a, b) => a.ts - b.ts))
  }

  #tracksOf(thread: string): { ends: number[]; tids: number[] } {
    let tracks = this.#threads.get(thread)
    if (!tracks) this.#threads.set(thread, (tracks = { ends: [], tids: [] }))
    return tracks
  }

  #place(thread: string, ts: number, row = 0): Place {
    const { tids } = this.#tracksOf(thread)
    if (tids[row] === undefined) {
      const name = row ? `${thread} (${row + 1})` : thread
      this.#names.push(metadata('thread_name', (tids[row] = ++this.#lastTid), { name }))
    }
    return { ts, pid: PID, tid: tids[row] }
  }
}

function metadata(name: string, tid: number, args: Record<string, unknown>): TraceEvent {
  return { name, cat: '__metadata', ph: 'M', ts: 0, pid: PID, tid, args }
}
