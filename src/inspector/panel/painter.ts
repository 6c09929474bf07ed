import { endOf, hasRun } from '../times.js'
import type { Theme } from './colours.js'
import { duration } from './format.js'
import type { Run, Snapshot } from './history.js'
import { statusOf } from './labels.js'
import { AXIS_HEIGHT, LANES_TOP, ROW_HEIGHT, rowTop, WAIT_HEIGHT, waitTop } from './layout.js'
import type { Bar, Lane, Layout } from './layout.js'
import { roundUp } from './viewport.js'

const BAR_HEIGHT = ROW_HEIGHT - 1
const TICK_SPACING = 64
const NARROWEST_LABEL = 28
/** Bars keep these colours in both themes, because their text is white. */
const [FAILED_BAR, CANCELLED_BAR] = ['#cf2c35', '#70758a']

/** One frame of the timeline. */
export interface Scene {
  layout: Layout
  snapshot: Snapshot
  /** The time that the axis calls zero. */
  origin: number
  selected: Run | undefined
  theme: Theme
  colourOf(tag: string): string
}

type Pen = CanvasRenderingContext2D

export function paint(pen: Pen, scene: Scene): void {
  const { layout, theme } = scene
  pen.clearRect(0, 0, layout.width, layout.height)
  pen.font = theme.font
  pen.textBaseline = 'middle'
  paintAxis(pen, scene)
  paintForgotten(pen, scene)
  paintLongTasks(pen, scene)
  for (const lane of layout.lanes) {
    pen.fillStyle = theme.line
    pen.fillRect(0, lane.top, layout.width, 1)
    pen.fillStyle = theme.waiting
    for (const { left, right } of lane.waits)
      pen.fillRect(left, waitTop(lane), Math.max(1, right - left), WAIT_HEIGHT - 1)
    const troubled = lane.bars.filter(({ run }) => run.status !== 'ok')
    for (const bar of lane.bars) if (bar.run.status === 'ok') paintBar(pen, scene, lane, bar)
    for (const bar of troubled) if (hasRun(bar.run)) paintBar(pen, scene, lane, bar)
    paintSelection(pen, scene, lane)
    paintRestarts(pen, scene, lane)
    for (const bar of troubled) paintEnding(pen, scene, lane, bar)
  }
}

function paintAxis(pen: Pen, { layout, origin, theme }: Scene): void {
  const [from, to] = [layout.period.from - origin, layout.period.to - origin]
  const step = roundUp(((to - from) * TICK_SPACING) / layout.width, [1, 2, 5])
  const [unit, name] = Math.max(-from, to) >= 2000 ? [1000, 's'] : [1, 'ms']
  const decimals = Math.max(0, Math.ceil(-Math.log10(step / unit) - 1e-9))
  for (let tick = Math.ceil(from / step); tick * step < to; tick++) {
    const x = Math.round(layout.xOf(origin + tick * step))
    const text = tick ? `${((tick * step) / unit).toFixed(decimals)} ${name}` : '0'
    pen.fillStyle = theme.line
    pen.fillRect(x, 4, 1, layout.height)
    pen.fillStyle = theme.faint
    if (x + 4 + pen.measureText(text).width < layout.width)
      pen.fillText(text, x + 4, AXIS_HEIGHT / 2)
  }
}

/** Shades the time whose runs are not all kept, which would otherwise pass for idle time. */
function paintForgotten(pen: Pen, { layout, snapshot, theme }: Scene): void {
  const right = layout.xOf(snapshot.completeFrom)
  if (right < layout.width / 20) return
  pen.fillStyle = theme.faint
  pen.globalAlpha = 0.12
  pen.fillRect(0, LANES_TOP, right, layout.height)
  pen.globalAlpha = 1
  const y = LANES_TOP + layout.lanes[0]!.height / 2
  label(pen, 'Not all runs are kept this far back', 0, right, y)
}

function paintLongTasks(pen: Pen, { layout, snapshot, theme }: Scene): void {
  const height = LANES_TOP - AXIS_HEIGHT - 4
  for (const task of snapshot.longTasks) {
    const [left, right] = [layout.xOf(task.startedAt), layout.xOf(endOf(task))]
    if (right < 0 || left > layout.width) continue
    pen.fillStyle = theme.longTask
    box(pen, left, AXIS_HEIGHT + 1, Math.max(2, right - left - 1), height)
    pen.fillStyle = theme.ink
    label(pen, duration(task.durationMs), left, right, AXIS_HEIGHT + 1.5 + height / 2)
  }
}

function paintBar(pen: Pen, { colourOf }: Scene, lane: Lane, { run, left, right, row }: Bar): void {
  const top = rowTop(lane, row)
  const { status, isRunning } = run
  pen.fillStyle =
    status === 'ok' ? colourOf(run.tag) : status === 'failed' ? FAILED_BAR : CANCELLED_BAR
  if (right - left < 5) return pen.fillRect(left, top, right - left, BAR_HEIGHT)
  box(pen, left, top, right - left - 1, BAR_HEIGHT, isRunning ? [3, 0, 0, 3] : 3)
  const note = status === 'ok' && !isRunning ? '' : ` · ${statusOf(run)}`
  const name = run.handler ?? run.tag
  pen.fillStyle = '#fff'
  const [end, y] = [right - (status === 'ok' ? 0 : 6), top + BAR_HEIGHT / 2 + 0.5]
  if (label(pen, `${name} ${duration(run.durationMs)}${note}`, left, end, y)) return
  label(pen, name, left, end, y)
}

/** A cross for a failure and a ring for any other bad end, so that colour is not the only sign. */
function paintEnding(pen: Pen, { layout, theme }: Scene, lane: Lane, { run, row }: Bar): void {
  const [x, y] = [layout.xOf(endOf(run)), rowTop(lane, row) + BAR_HEIGHT / 2]
  const isFailure = run.status === 'failed'
  pen.beginPath()
  pen.arc(x, y, isFailure ? 6.5 : 4.5, 0, 2 * Math.PI)
  pen.fillStyle = isFailure ? theme.failed : theme.paper
  pen.strokeStyle = isFailure ? theme.paper : theme.faint
  pen.lineWidth = 1.5
  pen.fill()
  if (isFailure) {
    for (const side of [-2.5, 2.5]) {
      pen.moveTo(x - side, y - 2.5)
      pen.lineTo(x + side, y + 2.5)
    }
  }
  pen.stroke()
}

function paintRestarts(pen: Pen, { layout, snapshot, theme }: Scene, lane: Lane): void {
  pen.fillStyle = theme.ink
  for (const { thread, startedAt } of snapshot.restarts) {
    if (thread !== lane.thread) continue
    const x = Math.round(layout.xOf(startedAt))
    pen.fillRect(x - 1, lane.top, 2, lane.height)
    pen.beginPath()
    pen.moveTo(x - 6, lane.top)
    pen.lineTo(x + 6, lane.top)
    pen.lineTo(x, lane.top + 7)
    pen.fill()
  }
}

/** Outlines the chosen run, which may have no bar of its own, and its own wait. */
function paintSelection(pen: Pen, { layout, selected, theme }: Scene, lane: Lane): void {
  if (!selected || selected.thread !== lane.thread) return
  const [sent, left] = [layout.xOf(selected.sentAt), layout.xOf(selected.startedAt)]
  const width = Math.max(2, layout.xOf(endOf(selected)) - left)
  const top = rowTop(lane, lane.bars.find(({ run }) => run === selected)?.row ?? 0)
  pen.strokeStyle = theme.ink
  pen.lineWidth = 1
  if (left - sent > 2) pen.strokeRect(sent, waitTop(lane) - 0.5, left - sent, WAIT_HEIGHT)
  pen.lineWidth = 2
  pen.beginPath()
  pen.roundRect(left - 1, top - 1, width + 1, BAR_HEIGHT + 2, 4)
  pen.stroke()
}

function box(
  pen: Pen,
  x: number,
  y: number,
  width: number,
  height: number,
  radii: number | number[] = 3,
): void {
  pen.beginPath()
  pen.roundRect(x, y, width, height, radii)
  pen.fill()
}

/** Writes the text if all of it fits, and says whether it did. */
function label(pen: Pen, text: string, left: number, right: number, y: number): boolean {
  const x = Math.max(left, 0) + 5
  const fits = right - x >= NARROWEST_LABEL && pen.measureText(text).width <= right - x - 4
  if (fits) pen.fillText(text, x, y)
  return fits
}
