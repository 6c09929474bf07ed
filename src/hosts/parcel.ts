import { JobFlag, ToWorker } from '../wire/records.js'
import { cloneFailed, type Snapshot } from '../wire/index.js'
import { BusError } from '../core/errors.js'
import type { Job } from './job.js'
import type { RemoteJob } from './remote-job.js'
import type { Thread } from './thread.js'

/** An event's payload on its way to other threads. Each gets one copy, however many jobs it runs. */
export class Parcel {
  snapshot: Snapshot | undefined = undefined
  /** Why there is no snapshot. */
  error: unknown = undefined
  /** The sending worker, if it still has the very payload; it files that under `ownKey`. */
  owner: Thread | undefined = undefined
  ownKey = 0
  /** Jobs not yet given to a thread, and one more for as long as jobs may be added. */
  #unsent = 1
  #holders: Thread[] | undefined = undefined
  #key = 0

  countOn(): void {
    this.#unsent++
  }

  countOff(): void {
    if (--this.#unsent) return
    this.disown()
    if (!this.#holders) return
    for (const holder of this.#holders) release(holder, this.#key)
    this.#holders = undefined
  }

  disown(): void {
    if (this.owner) release(this.owner, this.ownKey)
    this.owner = undefined
  }

  /** Why this job cannot have the payload, on the given thread or, without one, on any. */
  refusal(job: RemoteJob, thread?: Thread): unknown {
    if (thread ? this.#isOn(thread) : this.owner || this.#holders || job.isTicket) return undefined
    const { tag } = job.call
    if (
      thread &&
      this.snapshot?.isMoving &&
      !this.#isLastStop(job, thread) &&
      !this.snapshot.isCopyable
    ) {
      this.snapshot = undefined
      this.error = cloneFailed(tag, 'transfer', new Error('several threads want it'))
    }
    if (this.snapshot) return undefined
    const message = `The payload of "${tag}" was moved to a thread that no longer has it.`
    return this.error ?? new BusError('WORKER_LOST', message, { tag })
  }

  /** How the payload will reach this job: `Kept`, `Keep` or, for a copy of its own, 0. */
  flagsFor(job: RemoteJob, thread: Thread): number {
    if (this.#isOn(thread)) return JobFlag.Kept
    if (this.#unsent === 1) return 0
    const mayShare = this.snapshot!.isMoving || job.listener.host.roster.hasSeveral(job.call.tag)
    return mayShare ? JobFlag.Keep : 0
  }

  write(job: RemoteJob, thread: Thread, flags: number): void {
    const { out } = thread.link
    if (flags & JobFlag.Kept) out.number(this.owner === thread ? this.ownKey : this.#key)
    else {
      const snapshot = this.snapshot!
      if (flags & JobFlag.Keep) {
        ;(this.#holders ??= []).push(thread)
        out.number((this.#key = job.call.id))
      }
      // Only what the sender chose to move leaves while later jobs could still need it after a crash.
      const { isMoving } = snapshot
      const isLastUse = isMoving ? this.#isLastStop(job, thread) : this.#unsent === 1
      if (out.value(snapshot, isLastUse)) this.snapshot = undefined
    }
    this.countOff()
  }

  #isOn(thread: Thread): boolean {
    return this.owner === thread || !!this.#holders?.includes(thread)
  }

  /** Whether every job that still needs the payload will run on this thread. */
  #isLastStop(job: RemoteJob, thread: Thread): boolean {
    const isHere = (other: Job): boolean => {
      const remote = other as Partial<RemoteJob>
      return !other.done && !remote.thread && (other === job || remote.slot === thread.slot)
    }
    return job.call.jobs.filter(isHere).length === this.#unsent
  }
}

function release({ link }: Thread, key: number): void {
  link.out.number(ToWorker.Release).number(key)
  link.wrote()
}
