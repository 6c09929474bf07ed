import { endOf, takeRow } from '../times.js'
import type { Run } from './history.js'
import type { Period } from './viewport.js'

/** In CSS pixels. The axis and the page's long tasks come above the lanes. */
export const AXIS_HEIGHT = 20
export const LANES_TOP = AXIS_HEIGHT + 18
export const ROW_HEIGHT = 19
export const WAIT_HEIGHT = 4
const LANE_PADDING = 3
const NARROWEST_BAR = 2
const MOST_ROWS = 4
const MOST_LANES = 64
/** How far beside a bar the pointer may be. */
const REACH = 8

export interface Bar {
  run: Run
  left: number
  right: number
  row: number
}

export interface Lane {
  /** Undefined for the events that no handler ran. */
  thread: string | undefined
  top: number
  height: number
  bars: Bar[]
  /** Where at least one run was waiting. */
  waits: { left: number; right: number }[]
}

export interface Layout {
  lanes: Lane[]
  period: Period
  width: number
  height: number
  xOf(time: number): number
}

export const rowTop = (lane: Lane, row: number): number =>
  lane.top + LANE_PADDING + row * ROW_HEIGHT
export const waitTop = (lane: Lane): number => lane.top + lane.height - WAIT_HEIGHT - 2

/**
 * Places the runs that show. `threads` have a lane even when idle. Runs that share a pixel share a
 * bar, so the cost of drawing depends on the width and not on their number. `rowCounts` remembers
 * each lane's most rows, so that lanes do not jump as work comes and goes.
 */
export function layOut(
  runs: readonly Run[],
  threads: readonly string[],
  period: Period,
  width: number,
  rowCounts: Map<string | undefined, number>,
): Layout {
  const scale = width / (period.to - period.from)
  const xOf = (time: number): number =>
    Math.min(Math.max((time - period.from) * scale, -REACH), width + REACH)
  const builders = new Map<string | undefined, LaneBuilder>()
  const builderOf = (thread: string | undefined): LaneBuilder | undefined => {
    if (!builders.has(thread) && builders.size < MOST_LANES) builders.set(thread, new LaneBuilder())
    return builders.get(thread)
  }
  threads.forEach(builderOf)
  for (const run of runs) {
    if (endOf(run) < period.from || Math.min(run.sentAt, run.startedAt) > period.to) continue
    const builder = builders.get(run.thread) ?? builderOf(run.thread)
    const left = xOf(run.startedAt)
    if (run.handler !== undefined) builder?.addWait(xOf(run.sentAt), left)
    if (left <= width) builder?.addBar(run, left, xOf(endOf(run)))
  }

  let top = LANES_TOP
  const lanes = Array.from(builders, ([thread, { bars, waits, ends }]): Lane => {
    const rows = Math.max(ends.length, rowCounts.get(thread) ?? 1)
    const height = LANE_PADDING + rows * ROW_HEIGHT + WAIT_HEIGHT + 2
    rowCounts.set(thread, rows)
    top += height
    return { thread, top: top - height, height, bars, waits }
  })
  for (const thread of rowCounts.keys()) if (!builders.has(thread)) rowCounts.delete(thread)
  return { lanes, period, width, height: top, xOf }
}

class LaneBuilder {
  readonly bars: Bar[] = []
  readonly waits: Lane['waits'] = []
  readonly ends: number[] = []
  readonly #lastOfRow: Bar[] = []

  /** Waits come in the order of their ends, so only the last few can touch a new one. */
  addWait(left: number, right: number): void {
    if (right - left < 0.5) return
    const { waits } = this
    while (waits.length && waits.at(-1)!.right >= left - 1) left = Math.min(left, waits.pop()!.left)
    waits.push({ left, right })
  }

  addBar(run: Run, left: number, end: number): void {
    // An overlap of under a pixel is more likely the clock's doing than the handlers'.
    const free = takeRow(this.ends, left + 1, end, MOST_ROWS)
    const row = free < 0 ? MOST_ROWS - 1 : free
    const right = Math.max(end, left + NARROWEST_BAR)
    const last = this.#lastOfRow[row]
    const isCovered = last && left < last.left + 1 && right < last.right + 1
    if (isCovered && (run.status === 'ok' || run.status === last.run.status)) return
    this.bars.push((this.#lastOfRow[row] = { run, left, right, row }))
  }
}

/** The run at a point: the nearest bar, or else one that was waiting then. */
export function runAt({ lanes, xOf }: Layout, x: number, y: number): Run | undefined {
  const lane = lanes.find(({ top, height }) => y >= top && y < top + height)
  if (!lane) return undefined
  const waiting = lane.bars.find(({ run, left }) => xOf(run.sentAt) <= x && x <= left)
  if (waiting && y >= waitTop(lane)) return waiting.run
  let nearest: Bar | undefined
  let least = Infinity
  for (const bar of lane.bars) {
    const beside = Math.max(0, bar.left - x, x - bar.right)
    const rowsAway = Math.abs(Math.floor((y - rowTop(lane, bar.row)) / ROW_HEIGHT))
    // A failure is drawn over its neighbours, so it is also chosen before them.
    const distance = beside + rowsAway * REACH - (bar.run.status === 'failed' ? REACH / 2 : 0)
    if (beside > REACH || distance > least) continue
    nearest = bar
    least = distance
  }
  return (nearest ?? waiting)?.run
}
