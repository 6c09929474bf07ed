import type { ListenerTable } from './listener-table.js'

/** The key under which a bus, a scope and a registry have their `Endpoint`. */
export const ENDPOINT = /* @__PURE__ */ Symbol.for('threadbus.endpoint')

/** One thread's place on a bus, as `threadbus/services` needs it. */
export interface Endpoint<Copier = unknown> {
  readonly table: ListenerTable
  readonly copier: Copier
  /** 0 on the page. A registry gets one that no other has had, each time that it connects. */
  address: number
  /** Throws unless the option `to` may have this value here. */
  checkHost(to: object): void
  /** Keeps the thread from idling out. */
  keep?(isKept: boolean): void
  /** Told of each thread that ends. A worker hears only while it has a receiver. */
  onGone?: (address: number) => void
}
