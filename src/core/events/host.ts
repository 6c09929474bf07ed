/** Options of `close`. */
export interface CloseOptions {
  /**
   * Milliseconds after which unfinished work is terminated. By default, `close` waits for as long
   * as it takes.
   */
  timeout?: number
}

/**
 * The state of a host, a thread or a direct connection. `'idle'` means that nothing is started
 * until a call needs it.
 */
export type HostState =
  'idle' | 'starting' | 'ready' | 'restarting' | 'closing' | 'closed' | 'failed'

/**
 * One worker module on a bus, run on one or more threads. `bus.spawn` and `bus.attach` return one.
 */
export interface Host {
  readonly name: string
  readonly state: HostState
  /**
   * Resolves when every thread has started and run its `setup`, if it has one. Rejects if the start
   * fails, or with `CLOSED` if it is closed first. Calls wait for the start, so you need not await
   * this.
   */
  readonly ready: Promise<void>
  /**
   * Replaces each thread once that has finished its work. Resolves when the new threads are ready.
   */
  recycle(): Promise<void>
  /**
   * Refuses new calls, lets pending ones finish, runs any `teardown`, and then ends the workers or
   * the connection.
   */
  close(options?: CloseOptions): Promise<void>
  /** Ends the workers or the connection at once. Pending calls fail with `CLOSED`. */
  terminate(): void
}
