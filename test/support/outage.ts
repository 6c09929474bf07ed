import { isNode, scriptWorker, Worker } from './workers.ts'

const MISSING = new URL('file:///no-such.worker.js')

/** A factory of script workers whose script can be taken away: by a 503, or in Node as a missing file. */
export function newOutage() {
  const url = `/outage?id=${crypto.randomUUID()}`
  let isDown = false
  const set = async (value) => {
    if (!isNode) await fetch(value ? `${url}&down` : url, { method: 'POST' })
    isDown = value
  }
  const outage = {
    /** How many workers were asked for while it was down. */
    tries: 0,
    begin: () => set(true),
    end: () => set(false),
    factory() {
      if (isDown) outage.tries++
      if (!isNode) return new Worker(url, { type: 'module' })
      return isDown ? new Worker(MISSING, { type: 'module' }) : scriptWorker()
    },
  }
  return outage
}
