import { measure } from './measure.js'
import { memorySteps, prepareCrossing } from './memory.js'
import { endAll } from './peers.js'

const files = import.meta.glob('./rows/*.js', { import: 'rows' })
const query = new URLSearchParams(location.search)
const post = (message) => fetch('/', { method: 'POST', body: JSON.stringify(message) })

async function rowOf(id) {
  const names = query.get('files').split(',')
  const rows = await Promise.all(names.map((name) => files[`./rows/${name}.js`]()))
  const row = Object.assign({}, ...rows)[id]()
  // `?only=threadbus` keeps the peers out of a profile.
  const only = query.get('only')
  return only ? { [only]: row[only] } : row
}

async function run([id, ...later]) {
  try {
    if (crossOriginIsolated) throw new Error('the page must not be cross-origin isolated')
    const times = await measure(await rowOf(id), Number(query.get('rounds')))
    endAll()
    await post({ id, times, isLast: !later.length })
    // A fresh page for each row, so that no row is compiled or collected on another's account.
    query.set('rows', later)
    if (later.length) location.search = query
  } catch (error) {
    await post({ error: `${id}: ${error.message}\n${error.stack}` })
  }
}

const serviceSteps = async (isDirect) => (await import('./rows/services.js')).serviceSteps(isDirect)
Object.assign(globalThis, { memorySteps, prepareCrossing, serviceSteps })
// Not awaited: a file of rows may import what the bundler has put in this one.
if (query.has('rows')) void run(query.get('rows').split(','))
