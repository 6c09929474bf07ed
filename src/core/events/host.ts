/** Options of `close`. */
export interface CloseOptions {
  /** Milliseconds after which what is left is terminated. Default: none. */
  timeout?: number
}

/** The state of a host or a thread. `'idle'` is a host that has no thread until it is needed. */
export type HostState =
  'idle' | 'starting' | 'ready' | 'restarting' | 'closing' | 'closed' | 'failed'

/** One worker module, run on one or more threads. */
export interface Host {
  readonly name: string
  readonly state: HostState
  /** Resolves when every thread has run `setup`. Rejects with `START_FAILED` or `CLOSED`. */
  readonly ready: Promise<void>
  /** Replaces every thread once it has finished what it has. Resolves when that is done. */
  recycle(): Promise<void>
  /** Takes no new work, finishes what it has, runs each `teardown` and ends the threads. */
  close(options?: CloseOptions): Promise<void>
  /** Ends the threads now. What is pending fails with `CLOSED`. */
  terminate(): void
}
