import type { Span } from './span.js'
import { endOf } from './times.js'

/** Gives a function that finds, among these spans, the run that sent a span's event. */
export function causeFinder(spans: readonly Span[]): (span: Span) => Span | undefined {
  const byId = new Map<number | undefined, Span[]>()
  for (const span of spans) {
    const runs = byId.get(span.id)
    if (runs) runs.push(span)
    else byId.set(span.id, [span])
  }
  return ({ causeId, source, sentAt }) => {
    // An event may have several handlers: it is the one that ran on the sender's thread just then.
    const distance = (run: Span): number => Math.max(0, run.startedAt - sentAt, sentAt - endOf(run))
    let nearest: Span | undefined
    for (const run of byId.get(causeId) ?? []) {
      if (run.thread === source && (!nearest || distance(run) < distance(nearest))) nearest = run
    }
    return nearest
  }
}
