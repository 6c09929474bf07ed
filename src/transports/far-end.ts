// How the calling side learns that a worker or a port has ended, on each platform.
import { all, type Cancel } from '../base/timing.js'
import { intercept, listen, nodeModule, type Channel } from './platform.js'

type OnEnd = (cause: unknown) => unknown

/** `onEnded`: the far end has ended by itself. `onGone`: this side's code has ended it. */
export function watchPort(port: Channel, onEnded: OnEnd, onGone: OnEnd): Cancel {
  const closed = (): Error => new Error('its port was closed')
  return all(
    listen<CustomEvent | undefined>(port, 'close', (event) => onEnded(event?.detail ?? closed())),
    intercept(port, 'close', () => onGone(closed())),
  )
}

export function watchWorker(
  worker: object,
  hasGreeted: () => boolean,
  onEnded: OnEnd,
  onGone: OnEnd,
): Cancel {
  let crash: [cause: unknown] | undefined
  const onError = (error: unknown): void => {
    // In Node and Bun this is the exception that ends the worker, whose last words may yet come.
    if ('threadId' in worker)
      return void (crash ??= [
        'addEventListener' in worker ? errorOfBun(error as ErrorEvent) : error,
      ])
    // A browser's worker lives on once it serves.
    if (!hasGreeted() || 'Deno' in globalThis) onEnded(errorOfLoading(error as ErrorEvent))
  }
  const onExit = (code: unknown): unknown =>
    onEnded(crash ? crash[0] : new Error(`it exited with code ${String(code)}`))
  if ((worker as { threadId?: number }).threadId === -1) throw new Error('it has exited already')
  return all(
    listen(worker, 'error', onError),
    listen(worker, 'exit', onExit),
    listen<CloseEvent>(worker, 'close', ({ code }) => onExit(code)),
    intercept(worker, 'terminate', () => onGone(new Error('terminate() was called on its Worker'))),
  )
}

/** The cause in the `error` event of a browser's worker that has not started, which is then handled. */
export function errorOfLoading(event: ErrorEvent): Error {
  event.preventDefault()
  const where = event.filename ? ` (${event.filename}:${event.lineno})` : ''
  const unloaded = 'its script did not load or parse. Check its address, syntax and imports'
  return new Error(event.message ? event.message + where : unloaded)
}

/** In Node, news of a worker's exit can overtake the last messages on a port. */
export function restOf(port: Channel | undefined): unknown[] {
  type Threads = { receiveMessageOnPort(port: object): { message: unknown } | undefined }
  const threads = port instanceof MessagePort && nodeModule<Threads>('worker_threads')
  const messages: unknown[] = []
  for (let it; threads && (it = threads.receiveMessageOnPort(port));) messages.push(it.message)
  return messages
}

/** Bun's own `Worker` gives only what it would print: some source, the error, and its stack. */
function errorOfBun({ message: printed }: ErrorEvent): Error {
  const [, name, message] = /^(?:error|(\w+)): (.*)/m.exec(printed) ?? []
  return Object.assign(new Error(message ?? printed), name && { name }, { stack: printed })
}
