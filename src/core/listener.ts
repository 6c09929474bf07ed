import type { EventType } from './events.js'
import type { Cancel } from './timing.js'
import type { HandlerContext } from './types.js'

/** Only a handler has an outcome. An observer is `onAny`; a watcher is `next` or `stream`. */
export const enum Role {
  Observer,
  Watcher,
  Handler,
}

/** Observers are filed under this. No event has it, because every tag has a dot. */
export const ANY_TAG = '*'

/** All that a bus must know of a listener to route to it, on whichever thread it lives. */
export interface ListenerInfo {
  /** Rises in the order of registration. */
  readonly order: number
  readonly role: Role
  readonly tag: string
  readonly version: number
  readonly name: string
  readonly priority: number
  readonly once: boolean
  readonly concurrency: number
}

export type Callback = (payload: unknown, context: HandlerContext) => unknown

/** A listener on this thread. */
export interface Listener extends ListenerInfo {
  readonly event: EventType | undefined
  readonly callback: Callback
  readonly remove: () => void
  /** Told when its bus, scope or registry closes. */
  readonly onEnd: ((error: unknown) => void) | undefined
  stopWatchingSignal: Cancel | undefined
  removed: boolean
}

/** Watchers first, then handlers by priority. */
export function byPriority(a: ListenerInfo, b: ListenerInfo): number {
  return a.role - b.role || b.priority - a.priority
}
