import type { ListenerTable } from '../core/handlers/listener-table.js'
import {
  ANY_TAG,
  byPriority,
  Role,
  type Listener,
  type ListenerInfo,
} from '../core/handlers/listener.js'
import type { WorkerHost } from '../hosts/host.js'
import { RemoteListener } from '../scheduling/remote-listener.js'
import type { EventMetrics } from './types.js'

export type HostListener = RemoteListener<WorkerHost>
export type Target = Listener | HostListener

export function hostOf(listener: ListenerInfo): WorkerHost | undefined {
  return (listener as Partial<HostListener>).host
}

/** Ties go to the page, then to hosts in the order added, then by registration. */
export function byRunningOrder(a: ListenerInfo, b: ListenerInfo): number {
  return byPriority(a, b) || (hostOf(a)?.rank ?? 0) - (hostOf(b)?.rank ?? 0) || a.order - b.order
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
  readonly #remote = new Set<HostListener>()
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

  get remoteCount(): number {
    return this.#remote.size
  }

  get hasLocal(): boolean {
    return this.targets.length > this.#remote.size
  }

  get handlerCount(): number {
    return this.targets.filter(({ role }) => role === Role.Handler).length
  }

  count(sentAt: number): void {
    this.dispatched++
    this.lastDispatchAt = sentAt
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

/** Where events can go on one bus. */
export class Routes {
  readonly byTag = new Map<string, Route>()
  readonly observers: Route
  /** The array is replaced, never changed, so a call can iterate while handlers alter it. */
  hosts: readonly WorkerHost[] = []
  readonly #table: ListenerTable

  constructor(table: ListenerTable) {
    this.#table = table
    this.observers = new Route(ANY_TAG, table)
  }

  of(tag: string): Route {
    let route = this.byTag.get(tag)
    if (!route) this.byTag.set(tag, (route = new Route(tag, this.#table)))
    return route
  }

  update(listener: Target): void {
    ;(listener.tag === ANY_TAG ? this.observers : this.of(listener.tag)).update(listener)
  }
}
