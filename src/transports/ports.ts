/**
 * One end of a channel that delivers messages in order and copies them as `postMessage` does, such
 * as a `MessagePort` of a browser or of Node.
 *
 * It receives as an `EventTarget`, whose `message` events have `data`, or as a Node emitter, which
 * passes the bare value. A `close` event ends the connection; its `detail` may be the cause.
 */
export interface PortLike {
  postMessage(message: unknown, transfer: never): void
  /** Starts the delivery of messages. threadbus calls this once it has added its listeners. */
  start(): void
  /**
   * Closes the port. If a connector's port returns a promise here, an orderly close waits for it.
   */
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
 * A function that makes one connection, for `bus.attach` or `wrap`, which call it again after each
 * loss. The signal aborts when the port is no longer wanted, whether or not it has been made yet.
 */
export type Connector = (signal: AbortSignal) => PortLike | Promise<PortLike>

/**
 * A source of incoming connections, for the option `accept`. It calls `onPort` with each one, and
 * returns a function that stops accepting. The promise of `onPort` resolves when that connection
 * has ended, and any `teardown` that its end caused has run.
 */
export type Acceptor = (onPort: (port: PortLike) => Promise<void>) => () => void
