import { expose } from 'threadbus/direct'
import { remote, service } from 'threadbus/services'
import { fromPages } from 'threadbus/transports'
import { createRegistry } from 'threadbus/worker'

const rows = []
const notes = {
  rows: () => rows,
  async transaction(body) {
    const { length } = rows
    try {
      await body(remote({ add: (row) => rows.push(row) }))
    } catch (error) {
      rows.length = length
      throw error
    }
  },
}

if (self.name === 'direct') expose(notes, { accept: fromPages(), concurrency: 1 })
else {
  const registry = createRegistry()
  registry.register(service('notes', notes, { concurrency: 1 }))
  registry.serve({ accept: fromPages() })
}
