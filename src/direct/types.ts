import type { Host } from '../core/events/host.js'
import type { ErrorOrigin } from '../core/calls/reporter.js'
import type { ErrorClass } from '../core/events/types.js'
import type { Client } from '../services/types.js'
import type { Acceptor, PortLike } from '../transports/ports.js'

/** The options that `expose` and `wrap` share. */
export interface EndOptions {
  /** Your error classes, so that `instanceof` works for errors that are thrown at the other end. */
  errors?: readonly ErrorClass[]
  /**
   * Receives every failure on this side that nobody awaits. The default writes to `console.error`.
   */
  onError?: (error: unknown, origin: ErrorOrigin) => void
}

/** Options of `expose`. */
export interface ExposeOptions extends EndOptions {
  /** The other end of the port that was given to `wrap`. The default is this worker's parent. */
  port?: PortLike
  /**
   * An acceptor, to use in place of `port`. The object is served to every connection that the
   * acceptor hands over.
   */
  accept?: Acceptor
  /**
   * The most calls that may overlap on this thread, over all the object's methods and connections.
   * By default there is no limit.
   */
  concurrency?: number
}

/** Options of `wrap`. */
export interface WrapOptions<Service = unknown> extends EndOptions {
  /** Milliseconds that the other end has to call `expose()`. The default is 30,000. */
  startTimeout?: number
  /**
   * If `wrap` is given a function, how often a lost worker is replaced: at most `limit` times
   * within `withinMs`, by default 5 within 60,000. Restarts back off by up to 2 s, so with a short
   * `withinMs` they may go on for ever. For a connector, `limit` is the number of retries in a row.
   */
  restart?: false | { limit?: number; withinMs?: number }
  /** If `wrap` is given a function, connects only when a call needs it, also after a loss. */
  lazy?: boolean
  /**
   * Runs on each connection, including the first. The calls that it makes before its first `await`
   * go ahead of the calls that were waiting, so restore state and subscribe here.
   */
  onConnect?: (client: Client<Service>) => unknown
}

/** The state of a direct connection, and the methods that end it. `connectionOf` returns one. */
export type DirectConnection = Pick<Host, 'state' | 'ready' | 'close' | 'terminate'>
