/**
 * One end of a channel that delivers messages in order and copies them as `postMessage` does, such
 * as a `MessagePort` of a browser or of Node.
 *
 * It receives as an `EventTarget`, whose `message` events have `data`, or as a Node emitter, which
 * passes the bare value. A `close` event ends the connection; its `detail` may be the cause.
 */
export interface PortLike {
  postMessage(message: unknown, transfer: never): void
  /** Called once the listeners have been added. */
  start(): void
  /** A connector's port may give a promise, which an orderly close waits for. */
  close(): void
  addEventListener?(type: never, listener: never, options?: never): unknown
  removeEventListener?(type: never, listener: never, options?: never): unknown
  on?(type: never, listener: never): unknown
  off?(type: never, listener: never): unknown
}

/** A browser's `Worker`, or one from `node:worker_threads`. */
export interface WorkerLike {
  postMessage(message: unknown, transfer: never): void
  terminate(): unknown
}

/**
 * Makes one connection. It is called again after each loss. The signal aborts when the port, made or
 * not, is no longer wanted.
 */
export type Connector = (signal: AbortSignal) => PortLike | Promise<PortLike>

/**
 * Hands each incoming port to `onPort`, and gives the function that stops doing so. The promise of
 * `onPort` resolves once that connection is over, with any `teardown` that its end has caused.
 */
export type Acceptor = (onPort: (port: PortLike) => Promise<void>) => () => void
