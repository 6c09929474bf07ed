// The serving side of a connection: finds a worker's parent, greets it, and watches this thread.
import { all, type Cancel } from '../base/timing.js'
import { HANG_UP, helloOf, Side } from './greeting.js'
import { onPageGone } from './page-life.js'
import { checkGlobals, claimMessages, emulatedParents, intercept, listen } from './platform.js'
import { nodeModule, type Channel } from './platform.js'

export interface PortEvents {
  /** This thread, or its port, is about to end. */
  onLeaving(cause: Error): void
  /** The other end of the port has closed. Only some platforms tell. */
  onAbandoned(): void
  /** The transport is to end in order, and asks for the connection to be finished first. */
  onClosing(): void
}

export interface ThreadEvents {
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

/** The channel to this worker's parent, if it is a dedicated worker. */
export function findParent(): Channel | undefined {
  // Deno gives a thread of `node:worker_threads` both.
  return (
    nodeModule<{ parentPort: Channel | null }>('worker_threads')?.parentPort ??
    ('DedicatedWorkerGlobalScope' in globalThis ? (globalThis as unknown as Channel) : undefined)
  )
}

/** Runs what greets a worker's parent. */
export function whenLoaded(sayHello: () => void): void {
  // These two read messages before they end a worker whose module has thrown, so it would seem ready.
  if ('Bun' in globalThis || 'Deno' in globalThis) setTimeout(sayHello)
  else sayHello()
}

/** Says hello to the bus, and gives the channel that carries everything from then on. */
export function greetBus(given: Channel | undefined): Channel {
  checkGlobals()
  const parent = given ?? emulatedParents()?.getStore() ?? findParent()
  if (!parent) {
    throw new TypeError(
      'threadbus: outside a dedicated worker, serve() needs { port }. In tests, use hostInThread().',
    )
  }
  // In Firefox and WebKit a round trip takes several times as long over a `MessageChannel` as over
  // the worker's own. They also let us hide our messages from the worker's other listeners.
  if (given || (isOwnChannel(parent) && capturesFirst())) {
    parent.postMessage(helloOf(Side.Registry), [])
    return parent
  }
  // A port of our own leaves the worker's `onmessage` to whoever else uses it.
  const { port1, port2 } = new MessageChannel()
  const sayHello = (): void => parent.postMessage(helloOf(Side.Registry, port2), [port2])
  if (emulatedParents()) sayHello()
  else whenLoaded(sayHello)
  return port1 as Channel
}

/** Watches for whatever ends a port that is served, or this thread. Gives the function that stops it. */
export function watchServed(port: Channel, events: PortEvents): Cancel {
  const leaving = (why: string) => (): void => events.onLeaving(new Error(why))
  // Deno's threads of `node:worker_threads` have only the second.
  const isWorker = 'WorkerGlobalScope' in globalThis || 'DedicatedWorkerGlobalScope' in globalThis
  return all(
    listen(port, 'close', events.onAbandoned),
    claimMessages(port, (data) => data === HANG_UP, events.onAbandoned),
    listen(port, 'closing', events.onClosing),
    !isOwnChannel(port) && !!port.close && intercept(port, 'close', leaving('its port was closed')),
    onPageGone(leaving('its page was unloaded')),
    isWorker && intercept(globalThis, 'close', leaving('it called self.close()')),
    // Only Deno has this event in a worker, and it tells the parent nothing.
    isWorker && listen(globalThis, 'unload', leaving('it called Deno.exit() or process.exit()')),
  )
}

/** Watches for an exit in Node, and for what escapes this thread's handlers. */
export function watchThread({ onExit, onUncaught }: ThreadEvents): Cancel {
  const watchers: Cancel[] = []
  if (nodeModule<{ isMainThread: boolean }>('worker_threads')?.isMainThread === false)
    watchers.push(listen(nodeModule<object>('process')!, 'exit', onExit))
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
  return all(...watchers)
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

/** Why this thread cannot wait on shared memory, if it cannot. */
export function refusalToBlock(): string | undefined {
  if (!findParent() || emulatedParents())
    return "cannot block a page's own thread, or any that is no dedicated worker: await request() there"
  if (typeof SharedArrayBuffer === 'function') return undefined
  return (
    'needs shared memory. Serve the page and its workers with "Cross-Origin-Opener-Policy: same-origin" ' +
    'and "Cross-Origin-Embedder-Policy: require-corp"'
  )
}
