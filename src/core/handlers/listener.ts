import type { EventType } from '../events/events.js'
import type { Limit } from './limit.js'
import type { Queued } from '../../base/priority-queue.js'
import type { Cancel } from '../../base/timing.js'
import type { HandlerContext, HandlerOptions } from '../events/types.js'

/** An observer is `onAny`, and a watcher is `next` or `stream`. */
export const enum Role {
  Observer,
  Watcher,
  /** From here on, a run has an outcome. */
  Handler,
  /** It takes only the calls that have its thread's address, and ends with that thread. */
  Receiver,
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
  /** The listeners of one thread that have the same group count their runs together. */
  readonly group: Group
}

export interface Group {
  readonly id: number
}

let groups = 0

export function newGroup(): Group {
  return { id: ++groups }
}

export interface ListenerOptions extends HandlerOptions {
  group?: Group
  /** What its `concurrency` counts the runs of, if not of its callback: a function, or a service's object. */
  subject?: object
}

export type Callback = (payload: unknown, context: HandlerContext) => unknown

/** A listener on this thread. */
export interface Listener extends ListenerInfo {
  /** Its rank among the listeners that have the same event and callback. */
  readonly rank: Queued & { listener?: Listener }
  readonly event: EventType | undefined
  readonly callback: Callback
  readonly limit: Limit | undefined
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
