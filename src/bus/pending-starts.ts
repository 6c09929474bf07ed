import { isLifecycle } from '../core/events/lifecycle.js'
import { Mode } from '../core/events/results.js'
import { coalesce } from '../base/timing.js'
import type { WorkerHost } from '../hosts/host.js'
import type { Thread } from '../threads/thread.js'
import type { Call } from './call.js'
import type { HostJob } from './host-job.js'
import { MutualWaits } from './mutual-waits.js'
import type { Page } from './page-job.js'
import { firstHandler, reaches, type Planner } from './planner.js'
import { hostOf, type Routes, type Target } from './route.js'

/**
 * The calls that wait, in order, for hosts that have not started. A request that waits also holds
 * its place at the running host that it may end up on, so that its sender's later calls cannot pass it.
 */
export class PendingStarts {
  readonly #routes: Routes
  readonly #planner: Planner
  readonly #page: Page
  readonly #calls = new Set<Call>()
  readonly #reviewSoon = coalesce(() => this.review())
  readonly #mutualWaits = new MutualWaits(this.#reviewSoon)
  #isReviewing = false

  constructor(routes: Routes, planner: Planner, page: Page) {
    this.#routes = routes
    this.#planner = planner
    this.#page = page
  }

  /** The hosts that this call must wait for, if any. */
  enter(call: Call): WorkerHost[] | undefined {
    this.#mutualWaits.enter(call)
    if (this.isClearFor(call)) return undefined
    const awaited = this.#routes.hosts.filter((host) => this.#holds(host, call))
    const favourite = favouriteOf(call)
    if (favourite && !awaited.includes(favourite)) awaited.push(favourite)
    this.#calls.add(call)
    return awaited
  }

  isClearFor(call: Call): boolean {
    for (const host of this.#routes.hosts) if (this.#holds(host, call)) return false
    return true
  }

  /** For a call that was refused, or has ended. */
  leave(call: Call): void {
    this.#mutualWaits.leave(call)
    if (!this.#calls.size || !this.#calls.delete(call)) return
    // It may have kept others from a host that is running.
    if (this.#routes.hosts.some((it) => it.isRunning && it.backlog.hasPlaceholders))
      this.#reviewSoon()
  }

  /** Replaces, in order, every placeholder that has no more reason to wait. */
  review(): void {
    if (this.#isReviewing) return this.#reviewSoon()
    this.#isReviewing = true
    const blocked = new Map<Thread | undefined, Set<WorkerHost>>()
    for (const call of this.#calls) {
      const { placeholders } = call
      // A call that is still being launched will be met again.
      if (!placeholders.every(({ isDue }) => isDue)) continue
      const closedHosts = blocked.get(call.sender) ?? new Set()
      blocked.set(call.sender, closedHosts)
      const mustWait = ({ listener: { host } }: HostJob): boolean =>
        !host.isRunning || closedHosts.has(host)
      const favourite = placeholders.some(mustWait) && favouriteOf(call)
      if (favourite) closedHosts.add(favourite)
      for (const placeholder of placeholders) {
        const { host } = placeholder.listener
        if (mustWait(placeholder)) closedHosts.add(host)
        else if (!placeholder.done) this.#replace(call, placeholder)
      }
      if (placeholders.every(({ done }) => done)) this.#calls.delete(call)
    }
    this.#isReviewing = false
  }

  /** Gives a call its real jobs at a host that has started. */
  #replace(call: Call, placeholder: HostJob): void {
    const from = call.jobs.length
    this.#planner.planHost(call, placeholder.listener.host)
    call.replace(placeholder, from)
  }

  #holds(host: WorkerHost, call: Call): boolean {
    if (host.isRunning && !host.backlog.hasPlaceholders) return false
    if (call.options?.address !== undefined) return false
    return host.admits(call.sender) && this.#mustWaitFor(host, call)
  }

  #mustWaitFor(host: WorkerHost, call: Call): boolean {
    const { sender, waiter, mode, route, tag, to } = call
    const isRequest = mode >= Mode.Request
    // A `setup` may await the bus. Making what it waits for wait in return would last for ever.
    const setup = waiter?.isStarting ? waiter : undefined
    if (host.isRunning) {
      if (!sender && (setup || (isRequest && this.#isServingSetup()))) return false
      const isHere = (target: Target): boolean => hostOf(target) === host && reaches(call, target)
      const listens = route.targets.some(isHere) || this.#routes.observers.targets.some(isHere)
      return listens && host.backlog.hasPlaceholderOf(sender)
    }
    const { events } = host.settings
    // News of one host must not wake, or wait for, another that did not ask for it.
    const mayListen = to ? to === host : events ? events.has(tag) : !isLifecycle(tag)
    if (!mayListen) return false
    if (mode === Mode.Emit) return true
    const isAnswerable = isRequest && !!firstHandler(call, route.targets)
    if (!setup) return !(isAnswerable && host.pool.awaitsBus)
    if (!(isRequest || to) || isAnswerable || host.stuckSlot(setup)) return false
    return ![...this.#calls].some((it) => host.stuckSlot(it.waiter))
  }

  /** Past its first `await`, a page handler's calls cannot be told from any others. */
  #isServingSetup(): boolean {
    for (const { call } of this.#page.pending) {
      if (call.isAwaitedByWorker && call.waiter!.isStarting) return true
    }
    return false
  }
}

/** The host that would get this request if it were decided now. */
function favouriteOf(call: Call): WorkerHost | undefined {
  const target = call.mode >= Mode.Request && firstHandler(call, call.route.targets)
  return target ? hostOf(target) : undefined
}
