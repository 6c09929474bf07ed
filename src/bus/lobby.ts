import { lifecycle } from '../core/lifecycle.js'
import { Mode } from '../core/results.js'
import { coalesce } from '../core/timing.js'
import type { RemoteJob } from '../hosts/remote-job.js'
import type { RemoteListener } from '../hosts/remote-listener.js'
import type { Thread } from '../hosts/thread.js'
import { Phase, type WorkerHost } from '../hosts/worker-host.js'
import type { Call } from './call.js'
import type { Hub } from './hub.js'
import { firstHandler, planHost } from './plan.js'

/**
 * Where calls wait, in order, for hosts that have not started. A request that waits here also holds
 * its place at the running host that it may end up on, so that its sender's later calls cannot pass it.
 */
export class Lobby {
  readonly #hub: Hub
  readonly #calls = new Set<Call>()
  readonly #reviewSoon = coalesce(() => this.review())
  #isReviewing = false

  constructor(hub: Hub) {
    this.#hub = hub
  }

  /** The hosts that this call must take a ticket for, if any. */
  hostsHolding(call: Call): WorkerHost[] | undefined {
    let held: WorkerHost[] | undefined
    for (const host of this.#hub.hosts) {
      if (this.#holds(host, call)) (held ??= []).push(host)
    }
    if (!held) return undefined
    const favourite = favouriteOf(call)
    if (favourite && !held.includes(favourite)) held.push(favourite)
    this.#calls.add(call)
    return held
  }

  isClearFor(call: Call): boolean {
    for (const host of this.#hub.hosts) if (this.#holds(host, call)) return false
    return true
  }

  /** For a call that was refused, or has ended. */
  leave(call: Call): void {
    // It may have kept others from a host that is running.
    if (this.#calls.delete(call) && this.#hub.hosts.some(isHeldUp)) this.#reviewSoon()
  }

  /** Lets through, in order, every ticket that has no more reason to wait. */
  review(): void {
    if (this.#isReviewing) return this.#reviewSoon()
    this.#isReviewing = true
    const blocked = new Map<Thread | undefined, Set<WorkerHost>>()
    for (const call of this.#calls) {
      const { tickets } = call
      // A call that is still being launched will be met again.
      if (!tickets.every(({ begun }) => begun)) continue
      const closedHosts = blocked.get(call.sender) ?? new Set()
      blocked.set(call.sender, closedHosts)
      const mustWait = ({ listener: { host } }: RemoteJob): boolean =>
        host.phase !== Phase.Running || closedHosts.has(host)
      const favourite = tickets.some(mustWait) && favouriteOf(call)
      if (favourite) closedHosts.add(favourite)
      for (const ticket of tickets) {
        if (mustWait(ticket)) closedHosts.add(ticket.listener.host)
        else if (!ticket.done) {
          const from = call.jobs.length
          planHost(call, ticket.listener.host)
          call.redeem(ticket, from)
        }
      }
      if (tickets.every(({ done }) => done)) this.#calls.delete(call)
    }
    this.#isReviewing = false
  }

  #holds(host: WorkerHost, call: Call): boolean {
    if (host.phase === Phase.Running && !host.scheduler.queue.tickets.size) return false
    return host.admits(call.sender) && this.#mustWaitFor(host, call)
  }

  #mustWaitFor(host: WorkerHost, call: Call): boolean {
    const { sender, mode, route, tag } = call
    // A `setup` may await the bus. Making what it waits for wait in return would last for ever.
    const setup = call.setup?.isStarting && mode !== Mode.Emit ? call.setup : undefined
    if (host.phase === Phase.Running) {
      if (!sender && (setup || (mode === Mode.Request && this.#isServingSetup()))) return false
      const isHere = (target: object): boolean => (target as RemoteListener).host === host
      const listens = route.targets.some(isHere) || this.#hub.observers.targets.some(isHere)
      return listens && host.scheduler.queue.ticketsBySender.has(sender)
    }
    const { events } = host.settings
    // News of one host must not wake, or wait for, another that did not ask for it.
    if (events ? !events.has(tag) : isLifecycle(tag)) return false
    if (mode === Mode.Emit) return true
    const isAnswerable = mode === Mode.Request && !!firstHandler(call, route.targets)
    const awaitsBus = host.slots.some(({ thread }) => thread?.calls.size)
    if (!setup) return !(isAnswerable && awaitsBus)
    const waitsHere = [...this.#calls].some(
      (it) => it.setup?.host === host && it.mode !== Mode.Emit,
    )
    return mode === Mode.Request && !isAnswerable && setup.host !== host && !waitsHere
  }

  /** Past its first `await`, a page handler's calls cannot be told from any others. */
  #isServingSetup(): boolean {
    const { pending } = this.#hub
    for (const { call } of pending)
      if (call.isAwaitedByWorker && call.setup?.isStarting) return true
    return false
  }
}

function isHeldUp({ phase, scheduler }: WorkerHost): boolean {
  return phase === Phase.Running && scheduler.queue.tickets.size > 0
}

function isLifecycle(tag: string): boolean {
  return tag === lifecycle.started.tag || tag === lifecycle.stopped.tag
}

/** The host that would get this request if it were decided now. */
function favouriteOf(call: Call): WorkerHost | undefined {
  if (call.mode !== Mode.Request) return undefined
  return (firstHandler(call, call.route.targets) as Partial<RemoteListener> | undefined)?.host
}
