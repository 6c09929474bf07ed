import { BusError } from '../core/errors.js'
import { discard, handOver } from '../core/resources.js'
import type { Thread } from '../threads/thread.js'
import { cloneFailed, type Copier, type Snapshot } from '../wire/index.js'
import { JobFlag, ToWorker } from '../wire/records.js'

/** An event's payload on its way to other threads. Each gets one copy, however many jobs it runs. */
export class Payload {
  #snapshot: Snapshot | undefined
  /** Why there is no snapshot. */
  error: unknown = undefined
  /** The sending worker, if it still has the very payload; it files that under `#ownKey`. */
  #owner: Thread | undefined
  #ownKey = 0
  /** The page's copy of a worker's payload. */
  #received: unknown
  /** Jobs not yet given to a thread, and unfinished ones; each one more while jobs may be added. */
  unsent = 1
  #unfinished = 1
  #holders: Thread[] | undefined

  get bytes(): number {
    return this.#snapshot?.bytes ?? 0
  }

  /** Whether it could be sent now, and again if need be. */
  get isRepeatable(): boolean {
    return this.#snapshot?.isCopyable ?? false
  }

  get isMoving(): boolean {
    return !!this.#snapshot?.isMoving
  }

  /** Sets the copy for other threads, or the reason why there is none. */
  set(snapshot: Snapshot | undefined, error?: unknown): void {
    this.#snapshot?.close()
    this.#snapshot = snapshot
    this.error = error
  }

  /** Takes the copy, unless that has been done or tried. */
  take(
    copier: Copier,
    value: unknown,
    tag: string,
    transfer?: readonly object[],
  ): Snapshot | undefined {
    try {
      if (!this.error) this.#snapshot ??= copier.take(value, tag, 'payload', transfer)
    } catch (error) {
      this.error = error
    }
    return this.#snapshot
  }

  /** It came from a worker, which has kept the very object if it gives a key. */
  receive(value: unknown, sender: Thread, key: number): void {
    this.#received = value
    if (key) this.#owner = sender
    this.#ownKey = key
  }

  /** Middleware has put another value in its place, which may hold parts of this one. */
  replace(): void {
    this.#received = undefined
    this.set(undefined)
    this.#disown()
  }

  /** One more job needs it. One that is put back was counted as unfinished all along. */
  retain(isPutBack?: boolean): void {
    this.unsent++
    if (!isPutBack) this.#unfinished++
  }

  /** A job that needed it has ended. */
  release(id: number, wasSent?: boolean): void {
    if (!wasSent) this.#countSent(id)
    if (!--this.#unfinished) this.#snapshot?.close()
  }

  /** A handler on the page has it, and so is the one to close it. */
  handOver(): void {
    handOver(this.#received)
  }

  discardReceived(): void {
    discard(this.#received)
  }

  /** The call was refused or blocked. */
  abandon(): void {
    this.discardReceived()
    this.replace()
  }

  /** Whether no thread at all can have it. */
  get isLost(): boolean {
    return !(this.#snapshot ?? this.#owner ?? this.#holders)
  }

  /** Why a thread cannot have it. `isLastStop`: no other thread wants it after this one. */
  refusal(tag: string, thread?: Thread, isLastStop?: boolean): unknown {
    if (thread && this.#isOn(thread)) return undefined
    if (this.isMoving && !isLastStop && !this.isRepeatable) {
      this.set(undefined, cloneFailed(tag, 'transfer', new Error('several threads want it')))
    }
    if (this.#snapshot) return undefined
    const message = `The payload of "${tag}" was moved to a thread that no longer has it.`
    return this.error ?? new BusError('WORKER_LOST', message, { tag })
  }

  /** How it will reach a job on this thread: `Kept`, `Keep` or, for a copy of the job's own, 0. */
  flagsFor(thread: Thread, mayBeShared: boolean): number {
    if (this.#isOn(thread)) return JobFlag.Kept
    return this.unsent > 1 && (mayBeShared || this.isMoving) ? JobFlag.Keep : 0
  }

  /** Writes the end of a `Job` record. Only with `mayMove` can the page be left without a copy. */
  write(id: number, thread: Thread, flags: number, mayMove: boolean): void {
    const { out } = thread.link
    if (flags & JobFlag.Kept) out.number(this.#owner === thread ? this.#ownKey : id)
    else {
      if (flags & JobFlag.Keep) {
        ;(this.#holders ??= []).push(thread)
        out.number(id)
      }
      if (out.value(this.#snapshot!, mayMove)) this.#snapshot = undefined
    }
    this.#countSent(id)
  }

  #countSent(id: number): void {
    if (--this.unsent) return
    this.#disown()
    if (!this.#holders) return
    for (const holder of this.#holders) holder.link.tell(ToWorker.Release, id)
    this.#holders = undefined
  }

  #disown(): void {
    this.#owner?.link.tell(ToWorker.Release, this.#ownKey)
    this.#owner = undefined
  }

  #isOn(thread: Thread): boolean {
    return this.#owner === thread || !!this.#holders?.includes(thread)
  }
}
