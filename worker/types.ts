import type { CopyOptions } from '../src/core/events/copy-options.js'
import type { Acceptor, PortLike } from '../src/transports/ports.js'
import type { EventType, ReplyOf } from '../src/core/events/events.js'
import type { Messenger, SendArguments } from '../src/core/events/types.js'

/** Options of `createRegistry`. */
export interface RegistryOptions extends CopyOptions {}

/** Options of `registry.serve`. */
export interface ServeOptions<Init = unknown> {
  /** The other end of a port given to `bus.attach`. Default: the parent of this worker. */
  port?: PortLike
  /**
   * Serves every connection that this hands over, in place of one port.
   * @example registry.serve({ accept: fromTabs() })
   */
  accept?: Acceptor
  /** Runs before the first event, with the first host's `init`. Events wait for it; it has no deadline. */
  setup?: (init: Init) => unknown
  /** Runs when the host closes, after its last event, or when an attached bus lets go. With `accept`, after the last. */
  teardown?: () => unknown
}

/** Options of `registry.requestSync`. */
export interface RequestSyncOptions {
  /** Milliseconds after which it throws `TIMEOUT`. Default: none. */
  timeout?: number | undefined
}

/** One worker's handlers. What it sends goes through the bus that it serves. */
export interface Registry extends Messenger {
  /** Connects to the bus. Call it once the module has registered its handlers, or do so in `setup`. */
  serve<Init = unknown>(options?: ServeOptions<Init>): void
  /** Sends at once all that this thread has written. It is for synchronous code that is about to block. */
  flush(): void
  /**
   * As `request`, for code that cannot await: blocks this thread, and gives the reply or throws the error.
   * The handler is on the page or in another host, and may be async. It needs shared memory.
   * @example const line = registry.requestSync(terminal.read, 'Name? ')
   */
  requestSync<Event extends EventType>(
    event: Event,
    ...sent: SendArguments<Event, [options?: RequestSyncOptions]>
  ): ReplyOf<Event>
}
