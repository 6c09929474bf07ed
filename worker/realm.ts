import { checkGlobals, emulatedParents, intercept, listen } from '../src/core/platform.js'
import { nodeModule, onPageGone, type Channel } from '../src/core/platform.js'
import type { Cancel } from '../src/core/timing.js'
import { HELLO, PROTOCOL_VERSION, type Hello } from '../src/wire/protocol.js'

export interface RealmEvents {
  /** This thread, or its port, is about to end. */
  onLeaving(why: string): void
  /** The other end of the port has closed. Only some platforms tell. */
  onAbandoned(): void
  /** A thread of Node is about to exit. Its parent will hear why. */
  onExit(): void
  onUncaught(error: unknown, isRejection: boolean): void
}

/** Whether a capturing listener runs before those added earlier, as the standard has it. */
function capturesFirst(): boolean {
  const target = new EventTarget()
  let first: boolean | undefined
  for (const capture of [false, true])
    target.addEventListener('x', () => (first ??= capture), capture)
  target.dispatchEvent(new Event('x'))
  return first!
}

/** Says hello to the bus, and gives the channel that carries everything from then on. */
export function greet(given: Channel | undefined): Channel {
  checkGlobals()
  const parentPort =
    emulatedParents()?.getStore() ??
    nodeModule<{ parentPort: Channel | null }>('worker_threads')?.parentPort
  // Deno gives a thread of `node:worker_threads` both.
  const own =
    !parentPort && 'DedicatedWorkerGlobalScope' in globalThis && (globalThis as unknown as Channel)
  // In Firefox and WebKit a round trip takes several times as long over a `MessageChannel` as over
  // the worker's own. They also let us hide our messages from the worker's other listeners.
  const direct = given ?? (own && capturesFirst() && own)
  if (direct) {
    direct.postMessage(
      [HELLO, PROTOCOL_VERSION, undefined, new Map<never, never>()] satisfies Hello,
      [],
    )
    return direct
  }
  const parent = own || parentPort
  if (!parent) {
    throw new TypeError(
      'threadbus: outside a dedicated worker, serve() needs { port }. In tests, use hostInThread().',
    )
  }
  // A port of our own leaves the worker's `onmessage` to whoever else uses it.
  const { port1, port2 } = new MessageChannel()
  const sayHello = (): void =>
    parent.postMessage([HELLO, PROTOCOL_VERSION, port2, new Map<never, never>()] satisfies Hello, [
      port2,
    ])
  // These two read messages before they end a worker whose module has thrown, so it would seem ready.
  if (('Bun' in globalThis || 'Deno' in globalThis) && !emulatedParents()) setTimeout(sayHello)
  else sayHello()
  return port1 as Channel
}

/** Watches for whatever ends this thread or escapes its handlers. Gives the function that stops it. */
export function watchRealm(port: Channel, events: RealmEvents): Cancel {
  const { onLeaving, onAbandoned, onUncaught } = events
  const watchers = [
    listen(port, 'close', onAbandoned),
    isOwnChannel(port)
      ? undefined
      : intercept(port, 'close', () => onLeaving('its port was closed')),
    onPageGone(() => onLeaving('its page was unloaded')),
  ]
  if (nodeModule<{ isMainThread: boolean }>('worker_threads')?.isMainThread === false) {
    watchers.push(listen(nodeModule<object>('process')!, 'exit', events.onExit))
  }
  // Deno's threads of `node:worker_threads` have only the second.
  if ('WorkerGlobalScope' in globalThis || 'DedicatedWorkerGlobalScope' in globalThis) {
    watchers.push(
      intercept(globalThis, 'close', () => onLeaving('it called self.close()')),
      // Only Deno has this event in a worker, and it tells the parent nothing.
      listen(globalThis, 'unload', () => onLeaving('it called Deno.exit() or process.exit()')),
    )
  }
  if ('WorkerGlobalScope' in globalThis) {
    const forward = (type: string, read: (event: never) => unknown): Cancel =>
      listen<Event>(globalThis, type, (event) => {
        // The worker's own code has dealt with it, or a registry beside this one has.
        if (event.defaultPrevented) return
        event.preventDefault()
        onUncaught(read(event as never), type !== 'error')
      })
    watchers.push(
      forward('error', (event: ErrorEvent) => event.error ?? new Error(event.message)),
      forward('unhandledrejection', (event: PromiseRejectionEvent) => event.reason),
    )
  }
  return () => watchers.forEach((stop) => stop?.())
}

/** Its `close` would end the thread, which is for the bus to do. */
export function isOwnChannel(port: object): boolean {
  return port === globalThis
}

export function isTrap(error: unknown): boolean {
  return typeof WebAssembly === 'object' && error instanceof WebAssembly.RuntimeError
}

/** In Node a worker's output goes through its parent, and what is still on its way ends with it. */
export async function flushOutput(): Promise<void> {
  if (nodeModule<{ isMainThread: boolean }>('worker_threads')?.isMainThread !== false) return
  type Output = { writableLength: number; write(text: string, done: () => void): void }
  const { stdout, stderr } = nodeModule<Record<'stdout' | 'stderr', Output>>('process')!
  for (const output of [stdout, stderr]) {
    if (output.writableLength) await new Promise<void>((done) => output.write('', done))
  }
}
