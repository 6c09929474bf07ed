import type { Bus } from '../bus/types.js'
import { checkCount, checkObject } from '../base/checks.js'
import { toChromeTrace } from './chrome-trace.js'
import { Ring } from './ring.js'
import type { Span } from './span.js'
import { tap } from './tap.js'
import type { ChromeTrace } from './trace-format.js'

/** Options of `trace`. */
export interface TraceOptions {
  /** The number of spans to keep. Older ones are discarded. The default is 10,000. */
  limit?: number
}

/** A recording of what a bus does. None of its methods uses `this`, so you can destructure them. */
export interface Trace {
  /**
   * Returns a new array of the recorded spans, in the order in which the bus learned of their ends.
   */
  spans(): Span[]
  /**
   * Returns the recorded spans in the Trace Event format. Saved as JSON, the result opens in
   * Perfetto.
   */
  toChromeTrace(): ChromeTrace
  /** Forgets the spans so far, and goes on recording. */
  clear(): void
  /** Ends the recording, and keeps the spans. */
  stop(): void
}

/**
 * Records a span for each run of a handler, on every thread of a bus. Payloads and replies are not
 * recorded.
 * @example
 * const recording = trace(bus)
 * await bus.request(text.analyze, 'one two')
 * console.table(recording.spans())
 */
export function trace(bus: Bus, options: TraceOptions = {}): Trace {
  checkObject('options', options)
  const { limit = 10_000 } = options
  checkCount('limit', limit)
  const ring = new Ring<Span>(limit)
  const stop = tap(bus, (span) => ring.add(span))
  return {
    spans: () => ring.toArray(),
    toChromeTrace: () => toChromeTrace(ring.toArray()),
    clear: () => ring.clear(),
    stop,
  }
}
