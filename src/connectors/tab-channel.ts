// What the two sides of `viaTabs` share. Tabs of different versions meet, so none of these words may change.
import type { PortLike } from '../transports/ports.js'
import { hasLocks } from './locks.js'
import { closingOf } from './port-events.js'

export const enum Word {
  /** A tab answers its worker's greeting with the name. */
  Name = 'threadbus:name',
  /** A tab asks its worker to end in order, and the worker answers when it has. */
  End = 'threadbus:end',
  /** To all tabs: a worker has begun to take connections. */
  Open = 'threadbus:open',
  /** To all tabs, with a message: the leader's worker has not started. */
  Failed = 'threadbus:failed',
  /** To the worker, with the id of a connection that a tab wants. */
  Knock = 'threadbus:knock',
  /** On that connection's own channel, with the worker's id. */
  Accept = 'threadbus:accept',
}

/** The name of a lock or a channel. The channel of all tabs has no `part`. */
export function nameOf(name: string, part?: string): string {
  return `threadbus:${JSON.stringify(name)}${part ? `:${part}` : ''}`
}

export function checkLocks(): void {
  const cure =
    'Web Locks, which only a secure context has: serve the page over https or from localhost'
  if (!hasLocks()) throw new TypeError(`threadbus: one worker for all tabs needs ${cure}`)
}

export type TabPort = BroadcastChannel & PortLike & { readonly closed: AbortSignal }

/** A channel that only one tab and the worker know of, as a port. */
export function openTabPort(name: string): TabPort {
  const channel = new BroadcastChannel(name)
  const post = channel.postMessage.bind(channel)
  return Object.assign(channel, {
    closed: closingOf(channel),
    start() {},
    postMessage(message: unknown, transfer?: Transferable[]) {
      // The channel can only copy, so what cannot be copied throws here, and the rest is detached after it.
      post(message)
      if (transfer?.length) structuredClone(0, { transfer })
    },
  })
}
