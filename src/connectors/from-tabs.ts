import { HELLO, helloOf, Side } from '../transports/greeting.js'
import type { Acceptor } from '../transports/ports.js'
import { holdLock, whenFree } from './locks.js'
import { checkCalled, dispatchClose, onWord, uniqueName } from './port-events.js'
import { checkLocks, nameOf, openTabPort, Word, type TabPort } from './tab-channel.js'

/**
 * Takes the connections of all the tabs that use `viaTabs`, in the worker that the leading one has made.
 * @example registry.serve({ accept: fromTabs(), setup: openDatabase })
 */
export function fromTabs(): Acceptor {
  checkCalled('fromTabs', arguments)
  checkLocks()
  if (!('DedicatedWorkerGlobalScope' in globalThis))
    throw new TypeError('threadbus: fromTabs() is for the worker that viaTabs() makes')
  const parent = globalThis as unknown as Worker
  return (onPort) => {
    const accepting = new AbortController()
    const { signal } = accepting
    /** By id, each with the promise of its end. */
    const connections = new Map<unknown, [TabPort, Promise<void>]>()

    const open = async (name: string): Promise<void> => {
      const workerId = uniqueName()
      // Both are kept until this worker has really ended.
      await Promise.all([holdLock(nameOf(name, 'worker')), holdLock(nameOf(name, workerId))])
      const lobby = new BroadcastChannel(nameOf(name))
      onWord(lobby, Word.Knock, signal, ([id]) => {
        if (connections.has(id)) return
        const port = openTabPort(nameOf(name, String(id)))
        port.postMessage([Word.Accept, workerId])
        whenFree(port.name, port.closed, () => dispatchClose(port))
        connections.set(id, [port, onPort(port).finally(() => connections.delete(id))])
      })
      lobby.postMessage([Word.Open])
    }

    onWord(parent, Word.Name, signal, ([name]) => void open(name as string))
    onWord(parent, Word.End, undefined, async ([leaderId]) => {
      accepting.abort()
      const ends = [...connections].map(([id, [port, end]]) => {
        if (id === leaderId) dispatchClose(port)
        else port.dispatchEvent(new Event('closing'))
        return end
      })
      await Promise.allSettled(ends)
      parent.postMessage([Word.End])
    })
    // As a greeting, so that a page which has made this worker without `viaTabs` learns what is wrong.
    const askForName = (): void => parent.postMessage(helloOf(Side.Tabs))
    onWord(parent, HELLO, signal, askForName)
    askForName()
    // A worker that serves nobody must make way for another.
    return () => void (accepting.abort(), setTimeout(close))
  }
}
