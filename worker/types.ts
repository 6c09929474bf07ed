import type { CopyOptions } from '../src/core/events/copy-options.js'
import type { Acceptor, PortLike } from '../src/transports/ports.js'
import type { EventType, ReplyOf } from '../src/core/events/events.js'
import type { Messenger, SendArguments } from '../src/core/events/types.js'

/** Options of `createRegistry`. */
export interface RegistryOptions extends CopyOptions {}

/** Options of `registry.serve`. */
export interface ServeOptions<Init = unknown> {
  /**
   * The other end of the port that was given to `bus.attach`. The default is this worker's parent.
   */
  port?: PortLike
  /**
   * An acceptor, to use in place of `port`. The registry serves every connection that the acceptor
   * hands over.
   * @example registry.serve({ accept: fromTabs() })
   */
  accept?: Acceptor
  /**
   * Runs before the first event, and receives the host's `init`. Events wait for it, and it has no
   * deadline. With `accept`, it runs for the first connection only.
   */
  setup?: (init: Init) => unknown
  /**
   * Runs after the last event, when the host closes, the thread is retired or an attached bus
   * disconnects. With `accept`, it runs when the last connection has closed.
   */
  teardown?: () => unknown
}

/** Options of `registry.requestSync`. */
export interface RequestSyncOptions {
  /** Milliseconds after which `requestSync` throws `TIMEOUT`. By default there is no limit. */
  timeout?: number | undefined
}

/** Holds one worker's handlers. Events that a registry sends go through the bus that it serves. */
export interface Registry extends Messenger {
  /** Connects this registry to the bus. Add the handlers before you call this, or in `setup`. */
  serve<Init = unknown>(options?: ServeOptions<Init>): void
  /**
   * Sends this registry's batched messages at once. Call it before synchronous code blocks the
   * thread for long.
   */
  flush(): void
  /**
   * Sends a request and blocks this thread until the answer comes, for code that cannot await.
   * Returns the reply, or throws the error. The handler must be on the page or in another host, and
   * may be async. This needs shared memory, and a worker that `bus.spawn` has made.
   * @example const line = registry.requestSync(terminal.read, 'Name? ')
   */
  requestSync<Event extends EventType>(
    event: Event,
    ...sent: SendArguments<Event, [options?: RequestSyncOptions]>
  ): ReplyOf<Event>
}
