// No event tells either side of the other's crash. So each holds a lock, for which the other waits.
import { check, checkFunction } from '../base/checks.js'
import { after, type Cancel } from '../base/timing.js'
import { errorOfLoading } from '../transports/far-end.js'
import type { Acceptor, Connector, PortLike } from '../transports/ports.js'
import { hasLocks, holdLock, whenFree } from './locks.js'
import { checkCalled, closingOf, dispatchClose, onWord, uniqueName } from './port-events.js'

/** Names the sender's lock. */
const TETHER = 'threadbus:tether'
/** An attempt made sooner after a failed load may join that same worker, and hear nothing at all. */
const FAILED_WORKER_MS = 250
/** A worker that threw as it loaded lives on, and is silent to all who join it. A sound one speaks by then. */
const SILENT_WORKER_MS = 2000

async function holdNewLock(signal?: AbortSignal): Promise<string | undefined> {
  if (!hasLocks()) return undefined
  const name = `${TETHER}:${uniqueName()}`
  await holdLock(name, signal)
  return name
}

function isFree(name: string): Promise<boolean> {
  return navigator.locks.request(name, { mode: 'shared', ifAvailable: true }, (lock) => !!lock)
}

/** Makes a function that fails an attempt whose worker has not loaded. It remembers a throw for the next attempt. */
function loadWatcher(): (worker: SharedWorker, signal: AbortSignal) => void {
  let thrownAtLoad: Error | undefined
  return (worker, signal) => {
    const { port } = worker
    let cancelFailure: Cancel | undefined
    const failAfter = (ms: number, cause: Error): void => {
      cancelFailure?.()
      cancelFailure = after(ms, () => dispatchClose(port, cause))
    }
    const onError = (event: ErrorEvent): void => {
      const cause = errorOfLoading(event)
      if (event.message) thrownAtLoad = cause
      failAfter(FAILED_WORKER_MS, cause)
    }
    const stopJudging = (): void => {
      cancelFailure?.()
      worker.removeEventListener('error', onError)
    }
    const onHeard = (): void => {
      thrownAtLoad = undefined
      stopJudging()
    }
    if (thrownAtLoad) failAfter(SILENT_WORKER_MS, thrownAtLoad)
    worker.addEventListener('error', onError)
    port.addEventListener('message', onHeard, { once: true, signal })
    signal.addEventListener('abort', stopJudging)
  }
}

/**
 * Connects to a SharedWorker that serves with `fromPages()`, and again whenever that has ended.
 * @example bus.attach(viaSharedWorker(() => new SharedWorker(new URL('./a.worker.ts', import.meta.url), { type: 'module' })))
 */
export function viaSharedWorker(createSharedWorker: () => { readonly port: PortLike }): Connector {
  checkFunction('createSharedWorker', createSharedWorker)
  let lastLock: string | undefined
  const watchLoad = loadWatcher()
  return async (signal) => {
    const ownLock = await holdNewLock(signal)
    // A worker that is ending still takes new ports, and never answers them.
    let workerLock = lastLock
    if (workerLock && (await isFree(workerLock))) workerLock = undefined
    signal.throwIfAborted()
    const worker = createSharedWorker() as SharedWorker
    check(worker?.port, "createSharedWorker's result", 'a SharedWorker', worker)
    const { port } = worker
    const watch = (name: string): void =>
      whenFree(name, signal, () => {
        if (name === workerLock) dispatchClose(port, new Error('its SharedWorker has ended'))
      })
    if (workerLock) watch(workerLock)
    onWord(port, TETHER, signal, ([name]) => watch((lastLock = workerLock = String(name))))
    watchLoad(worker, signal)
    if (ownLock) port.postMessage([TETHER, ownLock])
    return port
  }
}

/**
 * Takes the connection of each page that uses `viaSharedWorker`. Call it before any top-level `await`.
 * @example registry.serve({ accept: fromPages() })
 */
export function fromPages(): Acceptor {
  checkCalled('fromPages', arguments)
  if (!('SharedWorkerGlobalScope' in globalThis))
    throw new TypeError('threadbus: fromPages() is for a SharedWorker')
  return (onPort) => {
    const held = holdNewLock()
    const accept = async (event: Event): Promise<void> => {
      const port = (event as MessageEvent).ports[0]!
      const [closed, ownLock] = [closingOf(port), await held]
      if (ownLock) {
        port.postMessage([TETHER, ownLock])
        onWord(port, TETHER, closed, ([name]) =>
          whenFree(String(name), closed, () => dispatchClose(port)),
        )
      }
      await onPort(port)
    }
    addEventListener('connect', accept)
    return () => removeEventListener('connect', accept)
  }
}
