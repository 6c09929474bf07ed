import type { Events } from '../core/events/events.js'

export type { ErrorOrigin } from '../core/calls/reporter.js'
export type { CloseOptions, Host, HostState } from '../core/events/host.js'

/** What a full queue does with one more event. */
export type Overflow = 'reject' | 'drop-oldest' | 'drop-newest'

/** Options of `bus.attach`. */
export interface AttachOptions {
  /** For outcomes, metrics and errors. Threads are `name#0`, `name#1` and so on. */
  name?: string
  /**
   * Cloned to each thread's `setup`, again after a restart. A function is called for each start of
   * a thread, and may return `transfer(value, list)`.
   */
  init?: ((thread: { index: number }) => unknown) | {} | null | undefined
  /** The events that this host handles, so that other events do not wait for its start. */
  events?: Events
  /** Start on the first of `events`, not now. A connector then connects only when a call needs it. */
  lazy?: boolean
  /** Milliseconds until the worker must call `serve()`. Default 30,000. `setup` has no deadline. */
  startTimeout?: number
  /** The most events that may wait for a thread. Default 1,000,000. */
  maxQueued?: number
  /** Default `'reject'`, which refuses the call with `QUEUE_FULL`. */
  overflow?: Overflow
  /** In Node, Bun and Deno: while it has no work, the host does not keep the process alive. */
  unref?: boolean
  /**
   * How often a lost thread is replaced, or a connector's failed attempt is made again. Default: 5
   * times within 60,000 ms. A plain port is never connected again.
   */
  restart?: false | { limit?: number; withinMs?: number }
}

/** Options of `bus.spawn`. */
export interface SpawnOptions extends AttachOptions {
  /**
   * Threads: a number (default 1), `'auto'` to fit the cores, `'per-handler'` for one each, or a
   * range, from `min` (default 1) up to `max` while work is waiting.
   */
  size?: number | 'auto' | 'per-handler' | { min?: number; max: number | 'auto' }
  /** Milliseconds after which an idle thread above `size.min` ends. Default 30,000. */
  idleTimeout?: number
  /** Jobs after which a thread is replaced, which bounds a leak. Default: never. */
  recycleAfter?: number
  /** Milliseconds that a cancelled handler may go on before its thread is replaced. Default: never. */
  killAfter?: number
}
