import { check } from '../../base/checks.js'
import type { EventType } from '../events/events.js'
import type { ListenerTable } from './listener-table.js'
import type { Caller, Mode } from '../events/results.js'
import type { CallOptions, Connection, Messenger } from '../events/types.js'

/** The key under which a bus, a scope and a registry have their `Access`, a context its run, and a connection its endpoint. */
export const ENDPOINT = /* @__PURE__ */ Symbol.for('threadbus.endpoint')

/** Takes a checked call. It throws if it refuses the call, and otherwise answers the caller. */
export type Send = (
  mode: Mode,
  event: EventType,
  payload: unknown,
  options: CallOptions | undefined,
  caller: Caller | undefined,
) => void

/** A messenger's bus or registry, and its own way to send: through its scopes, if it has any. */
export type Access<Copier = unknown> = [Station<Copier>, Send]

/** A bus or a registry, as the other entries need it. */
export interface Station<Copier = unknown> {
  readonly table: ListenerTable
  readonly copier: Copier
  /** Throws unless the option `to` may have this value here. */
  checkTo(to: object): void
  /** The one through which a call with this `to` leaves. */
  endpointFor(to?: object): Endpoint
}

/** One thread's place on one bus. A bus has one, and a registry one for each connection. */
export class Endpoint {
  /** 0 on the page. A registry gets one that no other has had, each time that it connects. */
  address = -1
  /** What users get of it. */
  readonly connection: Connection
  /** Told of each thread that ends. A worker hears only while it has a receiver. */
  readonly onGone = new Set<(address: number) => void>()
  /** Told when this thread's `teardown` is over, and so before its planned end. */
  onTornDown: (() => void) | undefined
  /** Sends at once what this thread has written. */
  flush?: () => void
  /** Keeps the thread from idling out. */
  keep?: (isKept: boolean) => void
  /** For a simulated crash: the runs that go on count towards no `concurrency`. */
  forfeit?: () => void
  readonly #controller = new AbortController()

  /** `send` goes through no scope, and `report` passes a failure to the bus's `onError`. */
  constructor(
    readonly send: Send,
    readonly report: (error: unknown, tag: string) => void,
  ) {
    this.connection = Object.defineProperty({ signal: this.#controller.signal }, ENDPOINT, {
      value: this,
    })
  }

  tellGone(address: number): void {
    for (const listener of this.onGone) listener(address)
  }

  end(reason: unknown): void {
    this.#controller.abort(reason)
  }
}

export function endpointOf(connection: object): Endpoint | undefined {
  return (connection as { [ENDPOINT]?: Endpoint } | null)?.[ENDPOINT]
}

/** Throws unless this is a bus, a scope or a registry. */
export function accessOf(messenger: Messenger): Access {
  const access = (messenger as { [ENDPOINT]?: Access } | undefined)?.[ENDPOINT]
  check(Array.isArray(access), 'the messenger', 'a bus, a scope or a registry', messenger)
  return access
}
