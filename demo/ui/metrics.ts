import type { Bus } from 'threadbus'
import { lab } from '../events.js'
import { byId, element } from './dom.js'

const REFRESH_MS = 200

function fill(id: string, headings: string[], rows: (string | number)[][]): void {
  const rowOf = (cell: 'th' | 'td', values: (string | number)[]): HTMLElement =>
    element('tr', '', ...values.map((value) => element(cell, '', String(value))))
  const made = [rowOf('th', headings), ...rows.map((row) => rowOf('td', row))]
  // Left alone when nothing has changed, so that a selection or a screen reader keeps its place.
  const table = byId(id)
  if (table.textContent !== made.map((row) => row.textContent).join(''))
    table.replaceChildren(...made)
}

export function showMetrics(bus: Bus): void {
  const refresh = (): void => {
    const { threads, events } = bus.metrics()
    fill(
      'threads',
      ['Thread', 'State', 'Busy', 'Done', 'Restarts'],
      threads.map((it) => [it.name, it.state, it.inFlight, it.completed, it.restarts]),
    )
    fill(
      'events',
      ['Event', 'Handlers', 'Sent', 'Failed'],
      [lab.analyze, lab.preview].flatMap(({ tag }) => {
        const counts = events[tag]
        return counts ? [[tag, counts.handlers, counts.dispatched, counts.failed]] : []
      }),
    )
  }
  refresh()
  setInterval(refresh, REFRESH_MS)
}
