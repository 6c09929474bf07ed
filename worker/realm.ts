import { intercept, listen, nodeModule, onPageGone, type Channel } from '../src/core/platform.js'
import type { Cancel } from '../src/core/timing.js'
import { HELLO, PROTOCOL_VERSION, type Hello } from '../src/wire/protocol.js'

export interface RealmEvents {
  /** This thread, or its port, is about to end. */
  onLeaving(why: string): void
  /** The other end of the port has closed. Only some platforms tell. */
  onAbandoned(): void
  onUncaught(error: unknown, isRejection: boolean): void
}

/** Says hello to the bus, and gives the port that carries everything from then on. */
export function greet(given: Channel | undefined): Channel {
  if (given) {
    given.postMessage([HELLO, PROTOCOL_VERSION] satisfies Hello, [])
    return given
  }
  const parent =
    'DedicatedWorkerGlobalScope' in globalThis
      ? (globalThis as unknown as Channel)
      : nodeModule<{ parentPort: Channel | null }>('worker_threads')?.parentPort
  if (!parent) {
    throw new TypeError(
      'threadbus: outside a dedicated worker, serve() needs { port }. In tests, use hostInThread().',
    )
  }
  // A port of our own leaves the worker's `onmessage` to whoever else uses it.
  const { port1, port2 } = new MessageChannel()
  parent.postMessage([HELLO, PROTOCOL_VERSION, port2] satisfies Hello, [port2])
  return port1 as Channel
}

/** Watches for whatever ends this thread or escapes its handlers. Gives the function that stops it. */
export function watchRealm(port: Channel, events: RealmEvents): Cancel {
  const { onLeaving, onAbandoned, onUncaught } = events
  const watchers = [
    listen(port, 'close', onAbandoned),
    intercept(port, 'close', () => onLeaving('its port was closed')),
    onPageGone(() => onLeaving('its page was unloaded')),
  ]
  if ('WorkerGlobalScope' in globalThis) {
    const forward = (type: string, read: (event: never) => unknown): Cancel =>
      listen<Event>(globalThis, type, (event) => {
        // The worker's own code has dealt with it, or a registry beside this one has.
        if (event.defaultPrevented) return
        event.preventDefault()
        onUncaught(read(event as never), type !== 'error')
      })
    watchers.push(
      intercept(globalThis, 'close', () => onLeaving('it called self.close()')),
      forward('error', (event: ErrorEvent) => event.error ?? new Error(event.message)),
      forward('unhandledrejection', (event: PromiseRejectionEvent) => event.reason),
    )
  }
  return () => watchers.forEach((stop) => stop?.())
}

export function isTrap(error: unknown): boolean {
  return typeof WebAssembly === 'object' && error instanceof WebAssembly.RuntimeError
}
