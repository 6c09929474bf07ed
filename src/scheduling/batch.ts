import { Queued } from '../base/priority-queue.js'
import type { Slot } from '../threads/slot.js'
import { bytesOf, type Copy } from '../wire/index.js'
import type { RemoteJob } from './job.js'
import type { Work } from './policy.js'
import type { RemoteListener } from './remote-listener.js'

const MOST_EMITS = 1024
const FIELDS = 4

/** Makes the call and the job of a plain emit, which need them after all. */
export type Adopt = (
  listener: RemoteListener,
  slot: Slot | undefined,
  id: number,
  timestamp: number,
  copy: Copy,
) => RemoteJob

/**
 * Plain emits in a row, each for one handler and no more than four fields of a list. Objects for
 * each would take four times the memory. It stands for the first of them, whose id is its `order`.
 */
export class Batch extends Queued implements Work {
  listener!: RemoteListener
  timestamp = 0
  copy!: Copy
  size = 0
  readonly #fields: unknown[] = []
  /** Times are kept as their distance from this, which takes no box. */
  readonly #epoch: number

  constructor(
    readonly slot: Slot | undefined,
    epoch: number,
  ) {
    super(0)
    this.#epoch = epoch
  }

  get isOpen(): boolean {
    return this.#fields.length < MOST_EMITS * FIELDS
  }

  get bytes(): number {
    return bytesOf(this.copy)
  }

  get isPinned(): boolean {
    return this.slot !== undefined
  }

  get isRepeatable(): boolean {
    return true
  }

  get isKillable(): boolean {
    return false
  }

  push(listener: RemoteListener, id: number, timestamp: number, copy: Copy): void {
    this.#fields.push(listener, id, timestamp - this.#epoch, copy)
    if (!this.size++) this.#standFor(0)
  }

  /** Goes on to stand for the next. */
  shift(): void {
    if (--this.size) this.#standFor(this.#fields.length - this.size * FIELDS)
  }

  #standFor(at: number): void {
    const fields = this.#fields
    this.listener = fields[at] as RemoteListener
    this.order = fields[at + 1] as number
    this.timestamp = this.#epoch + (fields[at + 2] as number)
    this.copy = fields[at + 3] as Copy
    fields[at + 3] = undefined
  }
}
