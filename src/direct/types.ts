import type { Host } from '../core/events/host.js'
import type { ErrorOrigin } from '../core/calls/reporter.js'
import type { ErrorClass } from '../core/events/types.js'
import type { Client } from '../services/types.js'
import type { Acceptor, PortLike } from '../transports/ports.js'

/** The options that `expose` and `wrap` share. */
export interface EndOptions {
  /** Error classes that a thrown error keeps when it arrives from the other end. */
  errors?: readonly ErrorClass[]
  /** Gets every failure that nobody awaits. Default: `console.error`. */
  onError?: (error: unknown, origin: ErrorOrigin) => void
}

/** Options of `expose`. */
export interface ExposeOptions extends EndOptions {
  /** The other end of a port given to `wrap`. Default: the parent of this worker. */
  port?: PortLike
  /** Serves every connection that this hands over, in place of one port. */
  accept?: Acceptor
  /** The most calls, of all its methods together, that may overlap on this thread. Default: no limit. */
  concurrency?: number
}

/** Options of `wrap`. */
export interface WrapOptions<Service = unknown> extends EndOptions {
  /** Milliseconds until the other end must call `expose()`. Default 30,000. */
  startTimeout?: number
  /**
   * For a function: how often a lost worker is replaced, or a failed attempt to connect is made
   * again. Default: 5 times within 60,000 ms.
   */
  restart?: false | { limit?: number; withinMs?: number }
  /** For a function: connect only when a call needs it, also after a loss. */
  lazy?: boolean
  /**
   * Runs on each connection. The calls that it makes before its first `await` go ahead of those that
   * waited, so restore state and subscribe here.
   */
  onConnect?: (client: Client<Service>) => unknown
}

/** The state of a direct connection, and the ways to end it. */
export type DirectConnection = Pick<Host, 'state' | 'ready' | 'close' | 'terminate'>
