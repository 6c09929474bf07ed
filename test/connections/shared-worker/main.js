import { createBus } from 'threadbus'
import { wrap } from 'threadbus/direct'
import { client } from 'threadbus/services'
import { viaSharedWorker } from 'threadbus/transports'
import NotesWorker from './worker.js?sharedworker'

const name = location.search.slice(1)
const connector = viaSharedWorker(() => new NotesWorker({ name }))
const bus = createBus()
const notes =
  name === 'direct' ? wrap(connector) : client(bus, 'notes', { to: bus.attach(connector) })

Object.assign(globalThis, {
  rows: () => notes.rows(),
  add: (row) => notes.transaction((tx) => tx.add(row)),
  /** Resolves inside a transaction that never ends. `fate` is what becomes of it. */
  begin: (row) =>
    new Promise((resolve) => {
      const body = (tx) => tx.add(row).then(() => new Promise(() => resolve()))
      globalThis.fate = notes.transaction(body).catch(({ code }) => code)
    }),
})
