import initSqlite from '@sqlite.org/sqlite-wasm'
import { remote, service } from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { events } from '../events.js'

const registry = createRegistry()
let db

const query = (sql, ...bind) => db.exec({ sql, bind, returnValue: 'resultRows' })

async function transaction(body) {
  query('begin')
  try {
    await body(remote({ query }))
    query('commit')
  } catch (error) {
    query('rollback')
    throw error
  }
  registry.emit(events.changed)
}

async function setup() {
  db = new (await initSqlite()).oo1.OpfsDb('notes.db')
  query('create table if not exists notes (id text primary key, text text)')
}

registry.register(service('notes', { query, transaction }, { concurrency: 1 }))
registry.serve({ setup, teardown: () => db.close() })
