/** A trace in the JSON object form of the Trace Event format. */
export interface ChromeTrace {
  traceEvents: {
    name: string
    cat: string
    ph: string
    /** The time of this trace event, in microseconds since `otherData.epochMs`. */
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
