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
  /** Gets every failure that nobody awaits. Default: `console.error`. */
  onError?: (error: unknown, origin: ErrorOrigin) => void
}

/**
 * Returns `false` to block the event, an envelope to replace its payload, or anything else to pass.
 * It is not awaited, so an async one cannot do the first two.
 */
export type Middleware<Seen extends Envelope = Envelope> = (envelope: Seen) => unknown

/** The counts of one event since the bus was made. */
export interface EventMetrics {
  /** Accepted sends, blocked ones included. */
  dispatched: number
  blocked: number
  /** Sends that found no handler. */
  unhandled: number
  /** Failed outcomes. */
  failed: number
  /** Events given up by choice: by an overflow policy, by cancelling an `emit`, or left deferred. */
  dropped: number
  /** What `bus.handlerCount` gives. */
  handlers: number
  /** Epoch milliseconds, or null if it has never been sent. */
  lastDispatchAt: number | null
}

/** The state of one thread of a host. The counts carry over its restarts. */
export interface ThreadMetrics {
  name: string
  host: string
  state: HostState
  /** Handler runs that it has been given and has not finished. */
  inFlight: number
  completed: number
  restarts: number
}

/** A plain snapshot of a bus. */
export interface Metrics {
  /** By tag. */
  events: Record<string, EventMetrics>
  threads: ThreadMetrics[]
  /** Events that wait for a thread, summed over the hosts. */
  queued: number
}

/** A component's own part of a bus. Events sent on it rise to its parent unless a handler stops them. */
export interface Scope extends Messenger {
  /** Makes a child of this scope. */
  scope(): Scope
  /** Removes its handlers and closes its children. */
  close(): void
}

/** Routes events between this thread and its hosts. */
export interface Bus extends Messenger {
  /**
   * Runs a worker module on one or more threads. The factory must make a new worker on each call.
   * @example bus.spawn(() => new Worker(new URL('./a.worker.ts', import.meta.url), { type: 'module' }))
   */
  spawn(factory: () => WorkerLike, options?: SpawnOptions): Host
  /**
   * Adds the registry that serves at the other end of a port, which the host closes when it ends.
   * Given a connector, the host connects again after each loss.
   * @example bus.attach(viaTabs('notes', createWorker))
   */
  attach<Port extends PortLike | Connector, AtCall = true>(
    port: (Port & Receiving<Port, AtCall>) | Connector,
    options?: AttachOptions,
  ): Host
  /** Adds synchronous middleware, which sees each event from any thread once, in the order added. */
  use<Seen extends Envelope = Envelope>(middleware: Middleware<Seen>): Unsubscribe
  /** Makes a child for a component. */
  scope(): Scope
  /** Stores an event for `collect`. */
  defer<Event extends EventType>(event: Event, ...payload: SendArguments<Event, []>): void
  /** Dispatches the stored events one after another, and resolves to their results. */
  collect(): Promise<DispatchResult[]>
  /** Counts by event and by thread. They are always kept. */
  metrics(): Metrics
  /** Resolves when every host has room for one more event. Await it before each send to pace a producer. */
  capacity(): Promise<void>
  /** Resolves when all that was sent, and all that it caused, has finished. */
  drain(): Promise<void>
  /** Refuses new work from outside, drains, runs each `teardown` and ends the workers. */
  close(options?: CloseOptions): Promise<void>
  /** Ends the workers now. What is pending fails with `CLOSED`. */
  terminate(): void
}
