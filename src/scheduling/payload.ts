import { BusError } from '../base/errors.js'
import { discard, handOver } from '../base/resources.js'
import type { Thread } from '../threads/thread.js'
import { closeCopy, Snapshot, type Copier, type Copy } from '../wire/index.js'
import { JobFlag, ToWorker } from '../wire/records.js'

/** An event's payload, as other threads get it. Its call owns it, until the last job has ended. */
export class Payload {
  copy: Copy | undefined = undefined
  hasCopy = false
  /** Why it could not be copied. */
  error: unknown = undefined
  /** The threads that keep it for their jobs, each under a key. */
  #holders: Map<Thread, number> | undefined
  /** The page's copy of a worker's payload. */
  #received: unknown

  /** Whether it could be sent now, and again if need be. */
  get isRepeatable(): boolean {
    return this.hasCopy && (!(this.copy instanceof Snapshot) || this.copy.isCopyable)
  }

  /** Whether no thread at all can have it. */
  get isLost(): boolean {
    return !this.hasCopy && !this.#holders
  }

  set(copy: Copy | undefined): void {
    this.copy = copy
    this.hasCopy = true
  }

  /** Takes the copy, unless that has been done or tried. */
  take(copier: Copier, value: unknown, tag: string, transfer?: readonly object[]): void {
    try {
      if (!this.hasCopy && !this.error) this.set(copier.take(value, tag, 'payload', transfer))
    } catch (error) {
      this.error = error
    }
  }

  /** No more threads can have a copy, for this reason if there is one. */
  lose(error?: unknown): void {
    closeCopy(this.copy)
    this.copy = undefined
    this.hasCopy = false
    this.error = error
  }

  /** It came from a worker, which has kept the very object if it gives a key. */
  receive(value: unknown, sender: Thread, key: number): void {
    this.#received = value
    if (key) this.#holders = new Map([[sender, key]])
  }

  /** A handler on the page has it, and so is the one to close it. */
  handOver(): void {
    handOver(this.#received)
  }

  /** Lets go of it on every thread. What middleware has replaced may live on in the new value. */
  release(isReplaced?: boolean): void {
    if (!isReplaced) discard(this.#received)
    if (this.#holders) for (const [{ link }, key] of this.#holders) link.tell(ToWorker.Release, key)
    this.#holders = this.#received = undefined
    this.lose()
  }

  isOn(thread: Thread): boolean {
    return !!this.#holders?.has(thread)
  }

  /** Why a thread that lacks it cannot have it. */
  refusal(tag: string): unknown {
    if (this.hasCopy) return undefined
    const message = `The payload of "${tag}" was moved to a thread that no longer has it.`
    return this.error ?? new BusError('WORKER_LOST', message, { tag })
  }

  /** Writes the end of a `Job` record. Only with `mayMove` can the page be left without a copy. */
  write(id: number, thread: Thread, flags: number, mayMove: boolean): void {
    const { link } = thread
    if (flags & JobFlag.Keep) (this.#holders ??= new Map()).set(thread, id)
    if (flags & (JobFlag.Keep | JobFlag.Kept)) link.out.push(this.#holders!.get(thread))
    if (!(flags & JobFlag.Kept) && link.value(this.copy, mayMove)) this.lose()
  }
}
