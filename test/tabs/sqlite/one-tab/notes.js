import { createBus } from 'threadbus'
import { client } from 'threadbus/services'
import { events } from '../events.js'

const createWorker = () =>
  new Worker(new URL('./notes.worker.js', import.meta.url), { type: 'module' })

export function openNotes(show) {
  const bus = createBus()
  const notes = client(bus, 'notes', { to: bus.spawn(createWorker) })
  const refresh = async () => show(await notes.query('select text from notes order by id'))
  bus.on(events.changed, refresh)
  return notes
}
