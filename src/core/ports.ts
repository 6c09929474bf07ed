/** A `MessagePort` of a browser or of Node. */
export interface PortLike {
  postMessage(message: unknown, transfer: never): void
  start(): void
  close(): void
}

/** A browser's `Worker`, or one from `node:worker_threads`. */
export interface WorkerLike {
  postMessage(message: unknown, transfer: never): void
  terminate(): unknown
}
