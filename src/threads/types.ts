import type { Events } from '../core/events/events.js'

export type { ErrorOrigin } from '../core/calls/reporter.js'
export type { CloseOptions, Host, HostState } from '../core/events/host.js'

/** What a full queue does with one more event. */
export type Overflow = 'reject' | 'drop-oldest' | 'drop-newest'

/** Options of `bus.attach`. */
export interface AttachOptions {
  /**
   * The host's name in outcomes, metrics and errors. Its threads are called `name#0`, `name#1` and
   * so on.
   */
  name?: string
  /**
   * The value that each thread's `setup` receives a copy of, also after a restart. If it is a
   * function, it is called each time that a thread starts, and may return `transfer(value, list)`.
   */
  init?: ((thread: { index: number }) => unknown) | {} | null | undefined
  /**
   * The events that this host handles. If you list them, other events do not wait for the host to
   * start.
   */
  events?: Events
  /**
   * Starts the host only when the first of its `events` is sent, or any event if none are listed. A
   * connector then connects only when a call needs it.
   */
  lazy?: boolean
  /**
   * Milliseconds that the worker has to call `serve()`. The default is 30,000. `setup` has no
   * deadline.
   */
  startTimeout?: number
  /** The most events that may wait for a thread of this host. The default is 1,000,000. */
  maxQueued?: number
  /**
   * What to do with one more event when `maxQueued` are waiting. The default is `'reject'`, which
   * refuses the call with `QUEUE_FULL`.
   */
  overflow?: Overflow
  /** In Node, Bun and Deno, lets the process exit while this host has no work. */
  unref?: boolean
  /**
   * How often a lost thread is replaced: at most `limit` times within `withinMs`, by default 5
   * within 60,000. Restarts back off by up to 2 s, so with a short `withinMs` they may go on for
   * ever. For a connector, `limit` is the number of retries in a row. A plain port is never
   * connected again.
   */
  restart?: false | { limit?: number; withinMs?: number }
}

/** Options of `bus.spawn`. */
export interface SpawnOptions extends AttachOptions {
  /**
   * The number of threads, which is 1 by default. `'auto'` fits the machine's cores, and
   * `'per-handler'` gives each handler its own thread. A range starts `min` threads (1 by default),
   * and grows up to `max` while work is waiting.
   */
  size?: number | 'auto' | 'per-handler' | { min?: number; max: number | 'auto' }
  /**
   * Milliseconds after which an idle thread ends, if the host has more than `size.min`. The default
   * is 30,000.
   */
  idleTimeout?: number
  /**
   * Replaces a thread after this many handler runs, which bounds a memory leak. By default that
   * never happens.
   */
  recycleAfter?: number
  /**
   * Replaces a thread if a cancelled handler runs on for this many milliseconds. By default that
   * never happens.
   */
  killAfter?: number
}
