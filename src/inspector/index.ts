export type { ChromeTrace } from './chrome-trace.js'
export { inspect, type InspectOptions } from './inspect.js'
export type { Span, SpanStatus } from './span.js'
export { trace, type Trace, type TraceOptions } from './trace.js'
