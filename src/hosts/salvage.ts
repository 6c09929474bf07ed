import type { BusError } from '../core/errors.js'
import type { Backlog } from '../scheduling/backlog.js'
import type { InFlight } from '../scheduling/in-flight.js'
import type { RemoteJob } from '../scheduling/job.js'
import type { Placement } from '../scheduling/placement.js'
import type { Slot } from '../threads/slot.js'
import type { HostListeners } from './listeners.js'

type Listeners = Pick<HostListeners<unknown>, 'onThreadEnd'>

/** Sorts the work of a thread that has gone: what another can do is put back, and the rest is given up. */
export class Salvage {
  readonly #backlog: Backlog
  readonly #placement: Placement
  readonly #listeners: Listeners

  constructor(backlog: Backlog, placement: Placement, listeners: Listeners) {
    this.#backlog = backlog
    this.#placement = placement
    this.#listeners = listeners
  }

  /** Gives the lost ones of the jobs that the thread had. `isRefusing`: its host takes no more. */
  held(inFlight: InFlight, error: BusError | undefined, isRefusing: boolean): RemoteJob[] {
    const { slot } = inFlight
    this.#listeners.onThreadEnd(slot, error)
    return inFlight.close(!slot.failure && !isRefusing)
  }

  /** Gives the jobs that waited for its slot in vain: those for that very thread, or all if it was the last. */
  waiting(slot: Slot): RemoteJob[] {
    const backlog = this.#backlog
    const lost = slot.failure ? backlog.takeAll(slot) : backlog.addressedTo(slot)
    for (const job of lost) backlog.take(job)
    if (slot.isVacant && !backlog.hasWorkFor(slot)) this.#placement.forget(slot)
    return lost
  }

  /**
   * The thread never started, so what waited for it goes to those that run. Gives the jobs that
   * none can take, and those that are not needed. `isAsleep`: none runs.
   */
  missed(slot: Slot, isAsleep: boolean): [lost: RemoteJob[], spared: RemoteJob[]] {
    const lost: RemoteJob[] = []
    const spared: RemoteJob[] = []
    this.#placement.forget(slot)
    for (const job of this.#backlog.takeAll(isAsleep ? undefined : slot)) {
      const { key, broadcast } = job.call.options ?? {}
      if (!isAsleep && !broadcast) job.slot = this.#placement.slotFor(job.listener, key)
      if (!isAsleep && job.slot !== slot) this.#backlog.put(job)
      // A broadcast is for the threads that run, and this never was one.
      else if (broadcast && job.hasRunningTwin) spared.push(job)
      else lost.push(job)
    }
    return [lost, spared]
  }
}
