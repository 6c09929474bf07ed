import type { Coder } from '../core/events/codec.js'
import type { Send } from '../core/handlers/endpoint.js'
import type { CallOptions } from '../core/events/types.js'
import type { Revive } from '../wire/errors.js'

/** All that services need of what carries their calls: a bus, a registry or a direct connection. */
export interface Peer {
  /** What the others call this thread. */
  readonly address: number
  readonly coders?: ReadonlyMap<string | object, Coder>
  readonly revive: Revive
  readonly send: Send
  /** `send` copies a payload before anything else sees it, so that may be `Unsearched`. */
  readonly copiesFirst?: boolean
  /** Throws unless a call may have these options here. */
  checkOptions(options: CallOptions): void
  /** Passes a failure to `onError`. */
  report(error: unknown, tag: string): void
  /** Sends at once what this thread has written. */
  flush?: (() => void) | undefined
  /** Keeps the thread from idling out. */
  keep?: ((isKept: boolean) => void) | undefined
  /**
   * Set where a reply can pass the calls that wait for this thread. Calls `then` once those with
   * this key have begun.
   */
  catchUp?: ((key: string, then: () => void) => void) | undefined
}
