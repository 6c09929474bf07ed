export const isNode = typeof document === 'undefined'

export const isWebKit = globalThis.navigator?.vendor?.startsWith('Apple') === true

/** Workers that were made and not yet terminated. */
export const liveWorkers = new Set()

/** Bun and Deno have both kinds. There, `THREADBUS_WORKER=own` picks the web's. */
const PlatformWorker =
  isNode && process.env.THREADBUS_WORKER !== 'own'
    ? process.getBuiltinModule('worker_threads').Worker
    : globalThis.Worker

export class Worker extends PlatformWorker {
  constructor(url, options) {
    super(url, options)
    liveWorkers.add(this)
  }

  terminate() {
    liveWorkers.delete(this)
    return super.terminate()
  }
}

/** A worker with this source, which cannot import anything. */
export function rawWorker(source) {
  const url = isNode
    ? `data:text/javascript,${encodeURIComponent(source)}`
    : URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
  return new Worker(new URL(url), { type: 'module' })
}

export const scriptWorker = () =>
  new Worker(new URL('../fixtures/script.worker.js', import.meta.url), { type: 'module' })
