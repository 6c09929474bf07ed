import type { Span } from './span.js'

/** Something that happened to a thread and is no handler's run: a restart, or a long task. */
export interface Mark {
  label: string
  thread: string
  startedAt: number
  durationMs: number
}

type Timed = Pick<Span, 'startedAt' | 'durationMs'>

export const endOf = ({ startedAt, durationMs }: Timed): number => startedAt + durationMs

/** Never below zero, although two threads' clocks may differ a little. */
export const waitOf = ({ sentAt, startedAt }: Span): number => Math.max(0, startedAt - sentAt)

/** False for a span that ended in a queue, or that had no handler. */
export const hasRun = ({ status, durationMs }: Span): boolean => status === 'ok' || durationMs > 0

/** Of two that start together the longer is first, as a caller comes before what it calls. */
export const byStart = (a: Timed, b: Timed): number =>
  a.startedAt - b.startedAt || b.durationMs - a.durationMs

/**
 * Takes the first row that is free from `start` on, and gives its number, or -1 if `limit` rows are
 * taken. `ends` holds when each row becomes free. Call it in the order of `start`.
 */
export function takeRow(ends: number[], start: number, end: number, limit: number): number {
  let row = 0
  while (row < ends.length && ends[row]! > start) row++
  if (row === limit) return -1
  ends[row] = end
  return row
}
