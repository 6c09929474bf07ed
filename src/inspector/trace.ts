import type { Bus } from '../bus/types.js'
import { checkCount, checkObject } from '../base/checks.js'
import { toChromeTrace } from './chrome-trace.js'
import { Ring } from './ring.js'
import type { Span } from './span.js'
import { tap } from './tap.js'
import type { ChromeTrace } from './trace-format.js'

/** Options of `trace`. */
export interface TraceOptions {
  /** How many of the latest spans are kept. Default 10,000. */
  limit?: number
}

/** A recording of a bus. No method needs its `this`. */
export interface Trace {
  /** A new array of the spans that are kept, in the order in which the bus heard of their ends. */
  spans(): Span[]
  /** The same in the Trace Event format. Saved as JSON, it opens in Perfetto. */
  toChromeTrace(): ChromeTrace
  /** Forgets the spans so far. Recording goes on. */
  clear(): void
  /** Ends the recording. The spans stay. */
  stop(): void
}

/**
 * Records a span for each handler's run, on every thread of a bus. It keeps no payload.
 * @example const slow = trace(bus).spans().filter(({ durationMs }) => durationMs > 50)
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
