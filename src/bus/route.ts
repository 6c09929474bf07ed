import type { ListenerTable } from '../core/listener-table.js'
import { byPriority, Role, type Listener, type ListenerInfo } from '../core/listener.js'
import { RemoteListener } from '../hosts/remote-listener.js'
import type { EventMetrics } from './types.js'

export type Target = Listener | RemoteListener

/** Ties go to the page, then to hosts in the order added, then by registration. */
export function byRunningOrder(a: ListenerInfo, b: ListenerInfo): number {
  return byPriority(a, b) || rankOf(a) - rankOf(b) || a.order - b.order
}

function rankOf(listener: ListenerInfo): number {
  return listener instanceof RemoteListener ? listener.host.rank : 0
}

/** One tag on a bus: who listens to it, on any thread, and what has become of it. */
export class Route {
  dispatched = 0
  blocked = 0
  unhandled = 0
  failed = 0
  dropped = 0
  lastDispatchAt = NaN
  readonly #tag: string
  readonly #table: ListenerTable
  readonly #remote = new Set<RemoteListener>()
  #targets: Target[] | undefined

  constructor(tag: string, table: ListenerTable) {
    this.#tag = tag
    this.#table = table
  }

  /** In running order. The array never changes, so it is safe to iterate. */
  get targets(): readonly Target[] {
    return (this.#targets ??= [...this.#table.list(this.#tag), ...this.#remote].sort(
      byRunningOrder,
    ))
  }

  get hasRemote(): boolean {
    return this.#remote.size > 0
  }

  get hasLocal(): boolean {
    return this.targets.length > this.#remote.size
  }

  get handlerCount(): number {
    return this.targets.filter(({ role }) => role === Role.Handler).length
  }

  update(listener: Target): void {
    this.#targets = undefined
    if (!(listener instanceof RemoteListener)) return
    if (listener.removed) this.#remote.delete(listener)
    else this.#remote.add(listener)
  }

  metrics(): EventMetrics {
    const { dispatched, blocked, unhandled, failed, dropped, handlerCount: handlers } = this
    const lastDispatchAt = dispatched ? this.lastDispatchAt : null
    return { dispatched, blocked, unhandled, failed, dropped, handlers, lastDispatchAt }
  }
}
