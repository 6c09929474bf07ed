import type { CopyOptions } from '../core/events/copy-options.js'
import type { Envelope } from '../core/events/envelope.js'
import type { EventType } from '../core/events/events.js'
import type { Connector, PortLike, WorkerLike } from '../transports/ports.js'
import type { DispatchResult } from '../core/events/results.js'
import type { IsSame, Messenger, SendArguments, Unsubscribe } from '../core/events/types.js'
import type { AttachOptions, CloseOptions, ErrorOrigin } from '../threads/types.js'
import type { Host, HostState, SpawnOptions } from '../threads/types.js'

/** Refuses a port that has no way to be listened to. */
type Receiving<Port, AtCall> =
  IsSame<
    [Extract<keyof Port, 'postMessage' | 'addEventListener' | 'on'>],
    ['postMessage'],
    AtCall
  > extends true
    ? 'a port with addEventListener() or on()'
    : unknown

/** Options of `createBus`. */
export interface BusOptions extends CopyOptions {
  /**
   * Receives every failure that nobody awaits, such as that of an `emit`. The default writes to
   * `console.error`.
   */
  onError?: (error: unknown, origin: ErrorOrigin) => void
}

/**
 * A function that sees each event before its handlers do. It returns `false` to block the event, an
 * envelope to replace the payload, or anything else to let the event pass. Middleware is not
 * awaited, so an async function cannot block or change an event.
 */
export type Middleware<Seen extends Envelope = Envelope> = (envelope: Seen) => unknown

/** The counts for one event since the bus was made. */
export interface EventMetrics {
  /** The number of calls that the bus accepted, including those that middleware blocked. */
  dispatched: number
  /** The number of calls that middleware stopped. */
  blocked: number
  /** The number of calls that found no handler. */
  unhandled: number
  /** The number of handler runs that failed. */
  failed: number
  /**
   * The number of events that were dropped by an `overflow` policy, by cancelling an `emit`, or by
   * being left deferred when the bus ended.
   */
  dropped: number
  /** The event's present number of handlers, as `bus.handlerCount` counts them. */
  handlers: number
  /** When the event was last sent, in epoch milliseconds, or null if it never was. */
  lastDispatchAt: number | null
}

/** The state of one thread of a host. A restart does not reset the counts. */
export interface ThreadMetrics {
  name: string
  host: string
  state: HostState
  /** The number of handler runs that the thread has been given and has not finished. */
  inFlight: number
  /** The number of handler runs that the thread has finished. */
  completed: number
  /** How often the thread has been restarted. */
  restarts: number
}

/** A snapshot of a bus's counts, as plain data. */
export interface Metrics {
  /** The counts for each event, by its tag. */
  events: Record<string, EventMetrics>
  threads: ThreadMetrics[]
  /** The number of events that wait for a thread, over all hosts. */
  queued: number
}

/**
 * A child of a bus, for one component. An event that is sent on a scope goes to the scope's
 * handlers, and then to its parent unless a handler stops it.
 */
export interface Scope extends Messenger {
  /** Makes a child of this scope. */
  scope(): Scope
  /** Removes this scope's handlers, and closes its child scopes. */
  close(): void
}

/** Routes events between this thread's handlers and those of its workers. `createBus` makes one. */
export interface Bus extends Messenger {
  /**
   * Runs a worker module on one or more threads, and returns its host. The factory must make a new
   * worker on every call.
   * @example bus.spawn(() => new Worker(new URL('./a.worker.ts', import.meta.url), { type: 'module' }))
   */
  spawn(factory: () => WorkerLike, options?: SpawnOptions): Host
  /**
   * Connects to the registry that serves at the other end of a port, and returns its host. The host
   * closes the port when it ends. Given a connector instead of a port, the host connects again
   * after each loss.
   * @example bus.attach(viaTabs('notes', createWorker))
   */
  attach<Port extends PortLike | Connector, AtCall = true>(
    port: (Port & Receiving<Port, AtCall>) | Connector,
    options?: AttachOptions,
  ): Host
  /**
   * Adds synchronous middleware, which sees each event once, whichever thread sent it. Middleware
   * runs in the order added. Returns a function that removes it.
   */
  use<Seen extends Envelope = Envelope>(middleware: Middleware<Seen>): Unsubscribe
  /** Makes a scope: a child of this bus whose handlers can all be removed together. */
  scope(): Scope
  /** Stores an event without sending it. `collect` dispatches the stored events. */
  defer<Event extends EventType>(event: Event, ...payload: SendArguments<Event, []>): void
  /**
   * Dispatches the events that `defer` has stored, one after another, and resolves to their
   * results.
   */
  collect(): Promise<DispatchResult[]>
  /** Returns a snapshot of the counts for each event and each thread. Counting is always on. */
  metrics(): Metrics
  /**
   * Resolves when every host has room for one more event. Await it before each send for
   * backpressure.
   */
  capacity(): Promise<void>
  /** Resolves when every call so far has finished, along with every call that those caused. */
  drain(): Promise<void>
  /**
   * Refuses new calls, lets pending ones finish, runs each worker's `teardown`, and then ends the
   * workers.
   */
  close(options?: CloseOptions): Promise<void>
  /** Ends the workers at once. Pending calls fail with `CLOSED`. */
  terminate(): void
}
