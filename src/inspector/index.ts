export { inspect, type InspectOptions } from './inspect.js'
export type { Span, SpanStatus } from './span.js'
export type { ChromeTrace } from './trace-format.js'
export { trace, type Trace, type TraceOptions } from './trace.js'
