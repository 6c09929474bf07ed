// The calling side of a connection: makes a worker or takes a port, awaits its greeting, and watches it.
import { check, isThenable } from '../base/checks.js'
import { all, type Cancel } from '../base/timing.js'
import { restOf, watchPort, watchWorker } from './far-end.js'
import { HANG_UP, helloOf, isHello, objectionTo, Side, type Hello } from './greeting.js'
import { judgeAfter, type Inbox } from './judging.js'
import { absence, onPageAway, onPageGone } from './page-life.js'
import { checkGlobals, checkPort, claimMessages, emulatedParents } from './platform.js'
import { listen, type Channel } from './platform.js'
import type { Connector, PortLike, WorkerLike } from './ports.js'

/** A worker, a port, or a function that makes either. */
export type Source = WorkerLike | PortLike | Connector | ((signal: AbortSignal) => WorkerLike)

/** A protocol, as a transport sees it: the link of a bus, or the session of a direct connection. */
export interface Wire extends Inbox {
  /** The far end has greeted, and this carries everything from now on. */
  open(port: Channel): void
  /** The far end has ended by itself. Reads what waits, and these messages that came past the port. */
  readRest(messages: unknown[]): void
  /** Says farewell over this port, if there is one, and neither sends nor hears any more. A session does so by itself. */
  hangUp?(port: Channel | undefined): void
}

export interface DialOptions {
  readonly side: Side.Bus | Side.Wrap
  readonly startTimeout: number
  /** The wire is open. */
  onHello?(): void
  /** The far end is gone, or never came. */
  onGone(cause: unknown): void
}

export interface Connection {
  /** A function has made it, and that was no factory of workers. */
  readonly isByConnector: boolean
  /** Whether the worker and its port keep the process alive. It means nothing in a browser. */
  keepAlive(isKept: boolean): void
  /** Hangs up, and ends the worker or closes the port. Gives what the port's `close` does. */
  close(): unknown
  /** The same, and tells the connector to let go at once. */
  abort(): void
}

type Refs = Partial<Record<'ref' | 'unref', () => void>>

const usedWorkers = /* @__PURE__ */ new WeakSet<object>()

/** Throws if the source's function does. */
export function dial(source: Source, wire: Wire, options: DialOptions): Connection {
  checkGlobals()
  const { side, startTimeout, onHello } = options
  const isMade = typeof source === 'function'
  const controller = new AbortController()
  let isOpen = false
  let isOver = false
  let channel: Channel | undefined
  let worker: WorkerLike | undefined
  let port: Channel | undefined
  let stopWatching: Cancel | undefined
  const onGone = (cause: unknown): unknown => isOver || options.onGone(cause)

  const take = (end: object): void => {
    if (isOver) return void turnDown(end as Channel)
    checkPort(isMade ? "the function's result" : 'port', end)
    const made = (channel = end as Channel)
    if ('terminate' in end && (isMade || !made.close)) worker = end as WorkerLike
    const greet = (hello: Hello): void => {
      if (port) return
      port = typeof Object(hello[2]).postMessage === 'function' ? (hello[2] as Channel) : made
      cancelTimeout()
      const objection = objectionTo(hello, side, side === Side.Bus ? Side.Registry : Side.Expose)
      // A bus does not speak first, so this is all that tells `wrap` whom it has met.
      if (hello[4] === Side.Wrap) made.postMessage(helloOf(side), [])
      if (objection) return void onGone(objection)
      isOpen = true
      wire.open(port)
      onHello?.()
    }
    /** The far end has ended by itself, so what came before that and waits to be read still counts. */
    const onEnded = (cause: unknown): void => {
      wire.readRest(worker ? restOf(port) : [])
      onGone(cause)
    }
    const serve = side === Side.Bus ? 'registry.serve()' : Side.Expose
    const cancelTimeout = judgeAfter(startTimeout, wire, () =>
      onGone(new Error(`it did not call ${serve} within ${startTimeout} ms`)),
    )
    stopWatching = all(
      cancelTimeout,
      worker
        ? watchWorker(worker, () => !!port, onEnded, onGone)
        : watchPort(made, onEnded, onGone),
      !isMade && !worker && onPageGone(onGone),
      claimMessages(made, isHello, greet),
    )
    made.start?.()
    // The worker may have greeted long ago, when nobody listened.
    if (side === Side.Wrap) made.postMessage(helloOf(side), [])
  }

  const call = (): unknown =>
    isOver ? new Promise(() => {}) : (source as Connector)(controller.signal)
  const first = isMade ? (absence?.then(call) ?? call()) : source
  if (isThenable(first)) (first as Promise<object>).then(take).then(undefined, onGone)
  else take(first as object)
  const isByConnector = isMade && !worker
  const stopWatchingPage =
    isByConnector && onPageAway((cause) => (isOver ? abort() : onGone(cause)))

  const close = (): unknown => {
    if (isOver) return undefined
    isOver = true
    stopWatching?.()
    wire.hangUp?.(worker ? undefined : (port ?? channel))
    if (isByConnector && channel && !isOpen) return turnDown(channel)
    if (!worker) return (port ?? channel)?.close?.()
    port?.close?.()
    // Node and Deno throw an `error` event that nobody handles, and one may be on its way.
    if ('threadId' in worker || 'Deno' in globalThis)
      listen<Partial<Event> | null>(worker, 'error', (it) => it?.preventDefault?.())
    return void worker.terminate()
  }
  const abort = (): void => {
    close()
    if (stopWatchingPage) stopWatchingPage()
    controller.abort()
  }
  const keepAlive = (isKept: boolean): void => {
    for (const it of [channel, port]) (it as Refs | undefined)?.[isKept ? 'ref' : 'unref']?.()
  }
  return { isByConnector, keepAlive, close, abort }
}

/** Closes a connector's port that was never used, whose far end may be serving it already. */
function turnDown(port: Channel): unknown {
  try {
    port.postMessage(HANG_UP, [])
  } catch {
    // Its connector has closed it.
  }
  return port.close?.()
}

/** Makes a factory that refuses to give anything but a new worker. */
export function strictFactory(factory: () => WorkerLike): () => WorkerLike {
  return () => {
    const postMessage = (data: unknown): unknown =>
      (worker as WorkerLike & EventTarget).dispatchEvent(new MessageEvent('message', { data }))
    const parents = emulatedParents()
    const worker: WorkerLike = parents ? parents.run({ postMessage }, factory) : factory()
    const isNew = typeof worker?.terminate === 'function' && !usedWorkers.has(worker)
    check(
      isNew,
      "the factory's result",
      'a new Worker each time (attach() takes ports and connectors)',
      worker,
    )
    usedWorkers.add(worker)
    return worker
  }
}
