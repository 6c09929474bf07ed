import { takeRow } from './times.js'
import type { ChromeTrace } from './trace-format.js'

export type TraceEvent = ChromeTrace['traceEvents'][number]
type Interval = [start: number, end: number]

/** The tracks of one thread's runs. */
interface Rows {
  /** When each is free, by the measured times. */
  readonly ends: number[]
  /** Where the last slice of each was drawn to, which may be a little later. */
  readonly drawnEnds: number[]
}

const PID = 1
/** Slices of one track may not overlap, so a thread gets more tracks, up to this many. */
const MOST_TRACKS = 8

/**
 * Writes events in the Trace Event format. An arrow names no slice there: each of its ends binds to
 * whatever began last on its track. So no two slices of a track share a microsecond, although a
 * coarse clock gives many runs one time and no length, and instants have a track of their own,
 * which bears their thread's name.
 */
export class TraceWriter {
  readonly #events: TraceEvent[] = []
  readonly #names = [metadata('process_name', 0, { name: 'threadbus' })]
  readonly #threads = new Map<string, Rows>()
  readonly #tids = new Map<string, number>()
  #lastId = 0

  /**
   * Gives the slice, unless its thread has no track left, and it is written as an async one.
   * It is drawn no earlier than `notBefore`.
   */
  slice(
    name: string,
    cat: string,
    thread: string,
    [start, end]: Interval,
    args: Record<string, unknown>,
    notBefore = 0,
  ): TraceEvent | undefined {
    let rows = this.#threads.get(thread)
    if (!rows) this.#threads.set(thread, (rows = { ends: [], drawnEnds: [] }))
    const row = takeRow(rows.ends, start, end, MOST_TRACKS)
    if (row < 0) return void this.asyncSlice(name, cat, thread, [start, end], { ...args, thread })
    const ts = Math.max(start, notBefore, rows.drawnEnds[row] ?? 0)
    const dur = Math.max(1, end - ts)
    rows.drawnEnds[row] = ts + dur
    const track = row ? `${thread} (${row + 1})` : thread
    const slice = { name, cat, ph: 'X', ...this.#place(track, ts), dur, args }
    this.#events.push(slice)
    return slice
  }

  asyncSlice(
    name: string,
    cat: string,
    thread: string,
    [start, end]: Interval,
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
    const place = this.#place(`${thread} (instants)`, at, thread)
    this.#events.push({ name, cat, ph: 'i', ...place, s: 't', args })
  }

  /** Each end binds to the slice that encloses it, so the start is moved to lie inside its own. */
  flow(from: TraceEvent, sent: number, to: TraceEvent): void {
    const ts = Math.max(from.ts, Math.min(sent, to.ts, from.ts + from.dur! - 1))
    const shared = { name: 'sent', cat: 'cause', id: ++this.#lastId, pid: PID }
    this.#events.push(
      { ...shared, ph: 's', ts, tid: from.tid },
      { ...shared, ph: 'f', ts: to.ts, tid: to.tid, bp: 'e' },
    )
  }

  finish(): TraceEvent[] {
    return this.#names.concat(this.#events.sort((a, b) => a.ts - b.ts))
  }

  #place(track: string, ts: number, name = track): Pick<TraceEvent, 'ts' | 'pid' | 'tid'> {
    let tid = this.#tids.get(track)
    if (!tid) {
      this.#tids.set(track, (tid = PID + this.#names.length))
      this.#names.push(metadata('thread_name', tid, { name }))
    }
    return { ts, pid: PID, tid }
  }
}

function metadata(name: string, tid: number, args: Record<string, unknown>): TraceEvent {
  return { name, cat: '__metadata', ph: 'M', ts: 0, pid: PID, tid, args }
}
