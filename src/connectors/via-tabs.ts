import { check, checkFunction, checkName, describe } from '../base/checks.js'
import { after } from '../base/timing.js'
import { errorOfLoading } from '../transports/far-end.js'
import { HELLO, Side } from '../transports/greeting.js'
import { Departure } from '../transports/page-life.js'
import type { Connector, WorkerLike } from '../transports/ports.js'
import { holdLock, whenFree } from './locks.js'
import { ANSWER_TIMEOUT_MS, dispatchClose, onWord, uniqueName } from './port-events.js'
import { checkLocks, nameOf, openTabPort, Word } from './tab-channel.js'

/**
 * Connects every tab of an origin to one dedicated worker, which serves with `fromTabs()`. The leading
 * tab makes the worker, and another takes over when that tab goes.
 * @example bus.attach(viaTabs('notes', () => new Worker(new URL('./notes.worker.ts', import.meta.url), { type: 'module' })))
 */
export function viaTabs(name: string, createWorker: () => WorkerLike): Connector {
  checkName('the first argument of viaTabs', name)
  checkFunction('createWorker', createWorker)
  checkLocks()
  return async (signal) => {
    const id = uniqueName()
    // The worker waits for this lock, and so learns of this connection's end.
    await holdLock(nameOf(name, id), signal)
    signal.throwIfAborted()
    const lobby = new BroadcastChannel(nameOf(name))
    const port = openTabPort(nameOf(name, id))
    const { close } = port
    const candidacy = new AbortController()
    let worker: Worker | undefined
    let cancelTimeout: (() => void) | undefined

    signal.addEventListener('abort', () => {
      worker?.terminate()
      cancelTimeout?.()
      candidacy.abort()
      lobby.close()
      close()
    })

    return new Promise((resolve, reject) => {
      const knock = (): void => lobby.postMessage([Word.Knock, id])
      const fail = (cause: unknown): void => {
        lobby.postMessage([Word.Failed, describe(cause)])
        reject(cause)
      }
      const onError = (event: ErrorEvent): void => fail(errorOfLoading(event))
      const lead = (): void => {
        const made = createWorker() as Worker
        check(made?.terminate, "createWorker's result", 'a Worker', made)
        worker = made
        const late = `it did not serve with fromTabs() within ${ANSWER_TIMEOUT_MS} ms`
        cancelTimeout = after(ANSWER_TIMEOUT_MS, () => fail(new Error(late)))
        made.addEventListener('error', onError)
        onWord(made, HELLO, signal, ([, , , side]) => {
          if (side === Side.Tabs) made.postMessage([Word.Name, name])
          else fail(new Error('it must serve with { accept: fromTabs() }'))
        })
      }

      onWord(lobby, Word.Open, signal, knock)
      onWord(lobby, Word.Failed, signal, ([why]) =>
        reject(new Error(`the leading tab's worker did not start (${String(why)})`)),
      )
      onWord(port, Word.Accept, signal, ([workerId]) => {
        lobby.close()
        cancelTimeout?.()
        if (!worker) candidacy.abort()
        const ended = new Promise<void>((end) => {
          whenFree(nameOf(name, String(workerId)), signal, () => {
            // Only the leader answers for its worker. To a follower, even a start that is cut short is no failure.
            const Cause = worker ? Error : Departure
            dispatchClose(port, new Cause('the worker that the tabs shared has ended'))
            end()
          })
          if (worker) onWord(worker, Word.End, signal, () => end())
          signal.addEventListener('abort', () => end())
        })
        worker?.removeEventListener('error', onError)
        // The other tabs' calls finish, and `teardown` runs, before the signal ends the worker.
        port.close = () => {
          close()
          worker?.postMessage([Word.End, id])
          return worker && ended
        }
        resolve(port)
      })
      knock()
      // The last leader's worker may outlive that tab's lock, and holds one of its own.
      holdLock(nameOf(name, 'leader'), candidacy.signal).then(
        () =>
          whenFree(nameOf(name, 'worker'), candidacy.signal, () => {
            try {
              lead()
            } catch (error) {
              fail(error)
            }
          }),
        () => {},
      )
    })
  }
}
