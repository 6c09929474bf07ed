import type { EventType } from './events.js'
import type { ListenerTable } from './listener-table.js'
import type { Caller, Mode } from './results.js'
import type { CallOptions } from './types.js'

/** The key under which a bus, a scope and a registry have their `Access`, and a context its run. */
export const ENDPOINT = /* @__PURE__ */ Symbol.for('threadbus.endpoint')

/** Takes a checked call. It throws if it refuses the call, and otherwise answers the caller. */
export type Send = (
  mode: Mode,
  event: EventType,
  payload: unknown,
  options: CallOptions | undefined,
  caller: Caller | undefined,
) => void

/** A messenger's thread, and its own way to send: through its scopes, if it has any. */
export type Access<Copier = unknown> = [Endpoint<Copier>, Send]

/** One thread's place on a bus, as `threadbus/services` needs it. */
export interface Endpoint<Copier = unknown> {
  readonly table: ListenerTable
  readonly copier: Copier
  /** Sends through no scope. */
  readonly send: Send
  /** 0 on the page. A registry gets one that no other has had, each time that it connects. */
  address: number
  /** Throws unless the option `to` may have this value here. */
  checkHost(to: object): void
  /** Passes a failure to the bus's `onError`. */
  report(error: unknown, tag: string): void
  /** Sends at once what this thread has written. */
  flush?(): void
  /** Keeps the thread from idling out. */
  keep?(isKept: boolean): void
  /** For a simulated crash: the runs that go on count towards no `concurrency`. */
  forfeit?(): void
  /** Told when this thread's `teardown` is over, and so before its planned end. */
  onTornDown?: () => void
  /** Told of each thread that ends. A worker hears only while it has a receiver. */
  onGone?: (address: number) => void
}
