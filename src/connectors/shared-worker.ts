import { checkFunction } from '../base/checks.js'
import { errorOfLoading } from '../transports/far-end.js'
import type { Acceptor, Connector, PortLike } from '../transports/ports.js'
import { hasLocks, holdLock, whenFree } from './locks.js'
import { closingOf, dispatchClose, onWord, uniqueName } from './port-events.js'

const TETHER = 'threadbus:tether'

/** Lets each end of a port learn of the other's crash: each holds a lock, for which the other waits. */
async function tether(port: MessagePort): Promise<void> {
  if (!hasLocks()) return
  const closed = closingOf(port)
  const name = `${TETHER}:${uniqueName()}`
  onWord(port, TETHER, closed, ([other]) =>
    whenFree(String(other), closed, () => dispatchClose(port, new Error('its other end has gone'))),
  )
  await holdLock(name, closed)
  port.postMessage([TETHER, name])
}

/**
 * Connects to a SharedWorker that serves with `fromPages()`, and again whenever that has ended.
 * @example bus.attach(viaSharedWorker(() => new SharedWorker(new URL('./a.worker.ts', import.meta.url), { type: 'module' })))
 */
export function viaSharedWorker(createSharedWorker: () => { readonly port: PortLike }): Connector {
  checkFunction('createSharedWorker', createSharedWorker)
  return (signal) =>
    new Promise((resolve, reject) => {
      const worker = createSharedWorker() as SharedWorker
      const { port } = worker
      const onError = (event: ErrorEvent): void => {
        const cause = errorOfLoading(event)
        reject(cause)
        dispatchClose(port, cause)
      }
      worker.addEventListener('error', onError, { signal })
      signal.addEventListener('abort', () => port.close())
      tether(port).then(() => resolve(port), reject)
    })
}

/**
 * Takes the connection of each page that uses `viaSharedWorker`. Call it before any top-level `await`.
 * @example registry.serve({ accept: fromPages() })
 */
export function fromPages(): Acceptor {
  if (!('SharedWorkerGlobalScope' in globalThis))
    throw new TypeError('threadbus: fromPages() is for a SharedWorker')
  return (onPort) => {
    const accept = async (event: Event): Promise<void> => {
      const port = (event as MessageEvent).ports[0]!
      await tether(port)
      await onPort(port)
    }
    addEventListener('connect', accept)
    return () => removeEventListener('connect', accept)
  }
}
