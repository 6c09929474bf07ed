import { check } from '../core/checks.js'
import { BusError } from '../core/errors.js'
import { judgeAfter } from '../core/judging.js'
import { checkGlobals, claimMessages, emulatedParents } from '../core/platform.js'
import { intercept, listen, onPageGone } from '../core/platform.js'
import type { Channel } from '../core/platform.js'
import type { PortLike, WorkerLike } from '../core/ports.js'
import { Link } from '../wire/index.js'
import { isHello, PROTOCOL_VERSION, type Hello } from '../wire/protocol.js'
import { ToWorker } from '../wire/records.js'

/** Where a host's threads come from: a factory of workers, or the one port of an attached registry. */
export type Source = (() => WorkerLike) | PortLike

export interface ConnectionEvents {
  /** The link is open. */
  onHello(): void
  /** The far end is gone, or never came. */
  onGone(cause: unknown): void
}

export interface Connection {
  /** Whether the worker and its port keep the process alive. It means nothing in a browser. */
  keepAlive(isKept: boolean): void
  /** Ends the worker, or lets go of the port. */
  disconnect(): void
}

type Refs = Partial<Record<'ref' | 'unref', () => void>>

const usedWorkers = /* @__PURE__ */ new WeakSet<object>()

/**
 * Makes a worker, or takes a port, and watches it: all that differs between browsers, Node, Bun,
 * Deno and attached ports is here. Throws if the factory does.
 */
export function connect(
  source: Source,
  link: Link,
  startTimeout: number,
  { onHello, onGone }: ConnectionEvents,
): Connection {
  checkGlobals()
  const worker = typeof source === 'function' ? create(source) : undefined
  const channel = (worker ?? source) as Channel
  const gone = (message: string) => (): void => onGone(new Error(message))
  let port: Channel | undefined
  let crash: [cause: unknown] | undefined

  const greet = (message: Hello): void => {
    if (port) return
    const [, version, handedOver, probe] = message
    port = (handedOver as Channel | undefined) ?? channel
    cancelTimeout()
    if (version !== PROTOCOL_VERSION) {
      const text =
        `it speaks protocol version ${String(version)}, and this bus ${PROTOCOL_VERSION}. ` +
        'Build both with one version of threadbus, and clear any cached worker'
      return onGone(new BusError('VERSION_MISMATCH', text))
    }
    if (probe?.size !== 0)
      return onGone(
        new TypeError('its port must clone messages as postMessage does; JSON is not enough'),
      )
    link.open(port)
    onHello()
  }

  /** The far end has ended by itself, so what came before that and waits to be read still counts. */
  const onEnded = (cause: unknown): void => {
    link.pacer?.hurry()
    onGone(cause)
  }
  const onError = (error: unknown): void => {
    // In Node and Bun this is the exception that ends the worker, whose last words may yet come.
    if ('threadId' in channel)
      return void (crash ??= [
        'addEventListener' in channel ? errorOfBun(error as ErrorEvent) : error,
      ])
    // A browser's worker lives on, and once it serves it reports such errors itself.
    if (port && !('Deno' in globalThis)) return
    const event = error as ErrorEvent
    event.preventDefault()
    const where = event.filename ? ` (${event.filename}:${event.lineno})` : ''
    const unloaded = 'its script did not load or parse. Check its address, syntax and imports'
    onEnded(new Error(event.message ? event.message + where : unloaded))
  }
  const onExit = (code: unknown): void => {
    link.readRest()
    onEnded(crash ? crash[0] : new Error(`it exited with code ${String(code)}`))
  }

  const cancelTimeout = judgeAfter(
    startTimeout,
    link,
    gone(`it did not call registry.serve() within ${startTimeout} ms`),
  )
  const watchers = worker
    ? [
        listen(worker, 'error', onError),
        listen(worker, 'exit', onExit),
        listen<CloseEvent>(worker, 'close', ({ code }) => onExit(code)),
        intercept(worker, 'terminate', gone('terminate() was called on its Worker')),
      ]
    : [
        listen(channel, 'close', () => onEnded(new Error('its port was closed'))),
        intercept(channel, 'close', gone('its port was closed')),
        onPageGone(gone('the page was unloaded')),
      ]
  watchers.push(claimMessages(channel, isHello, greet), cancelTimeout)
  channel.start?.()

  const disconnect = (): void => {
    for (const stop of watchers) stop?.()
    if (!worker) {
      if (!port) link.open((port = channel))
      link.out.push(ToWorker.Bye)
    }
    link.close()
    port?.close?.()
    // Node and Deno throw an `error` event that nobody handles, and one may be on its way.
    if (worker && ('threadId' in worker || 'Deno' in globalThis))
      listen<Partial<Event> | null>(worker, 'error', (it) => it?.preventDefault?.())
    void worker?.terminate()
  }
  const keepAlive = (isKept: boolean): void => {
    for (const handle of [channel, port])
      (handle as Refs | undefined)?.[isKept ? 'ref' : 'unref']?.()
  }
  return { keepAlive, disconnect }
}

/** Lets go of a source that was never started. A registry that waits at a port is told. */
export function dismiss(source: Source): void {
  if (typeof source === 'function') return
  const ignore = (): void => {}
  const link = new Link({ onFrame: ignore, onBroken: ignore })
  connect(source, link, Infinity, { onHello: ignore, onGone: ignore }).disconnect()
}

function create(factory: () => WorkerLike): WorkerLike {
  const postMessage = (data: unknown): unknown =>
    (worker as WorkerLike & EventTarget).dispatchEvent(new MessageEvent('message', { data }))
  const parents = emulatedParents()
  const worker: WorkerLike = parents ? parents.run({ postMessage }, factory) : factory()
  const isNew = typeof worker?.terminate === 'function' && !usedWorkers.has(worker)
  check(isNew, "the factory's result", 'a new Worker each time (attach() takes ports)', worker)
  usedWorkers.add(worker)
  return worker
}

/** Bun's own `Worker` gives only what it would print: some source, the error, and its stack. */
function errorOfBun({ message: printed }: ErrorEvent): Error {
  const [, name, message] = /^(?:error|(\w+)): (.*)/m.exec(printed) ?? []
  return Object.assign(new Error(message ?? printed), name && { name }, { stack: printed })
}
