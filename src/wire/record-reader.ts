import type { BusError } from '../base/errors.js'
import { FrameReader, type Classes } from './frame-reader.js'
import { FIRST_FIELD, PACKED, WHOLE, type Frame } from './protocol.js'
import { adoptSmall } from './small.js'
import type { Part } from './clone-failed.js'

/** Reads the fields of a frame's records, in the order written. */
export class RecordReader {
  /** When the frame was sent, in epoch milliseconds. */
  readonly sentAt: number
  readonly #frame: Frame
  readonly #cargo: unknown[]
  readonly #wholes: FrameReader[] | undefined
  readonly #packed: FrameReader | undefined
  /** The same, if it gave the last value. */
  #last: FrameReader | undefined = undefined
  #at = FIRST_FIELD

  /** `wholes` has the readers of the values that came ahead in pieces. */
  constructor(
    frame: Frame,
    cargo: unknown[],
    classes: Classes | undefined,
    wholes: FrameReader[] | undefined,
  ) {
    this.sentAt = frame[5]
    this.#frame = frame
    this.#cargo = cargo
    this.#wholes = wholes
    this.#packed = frame[3] ? new FrameReader(classes).load(frame, cargo) : undefined
  }

  get hasMore(): boolean {
    return this.#at < this.#frame.length
  }

  /** Whether the codec rebuilt the last value. Only then can it have failed, or hold resources. */
  get isPacked(): boolean {
    return this.#last !== undefined
  }

  /** The objects that were moved with the last value, to move again if it is passed on. */
  get moved(): object[] | undefined {
    return this.#last?.moved
  }

  /** The frames, bitmaps and ports in the last value, for `closeAll` if nobody gets it. */
  get resources(): object[] | undefined {
    return this.#last?.resources
  }

  /** Reads a field that is no user's value. */
  next<Field = number>(): Field {
    return this.#frame[this.#at++] as Field
  }

  /** Reads a value, even one that cannot be rebuilt: see `failure`. */
  value<Value = unknown>(): Value {
    const field = this.#frame[this.#at++]
    if (field === PACKED || field === WHOLE)
      return (this.#last = field === WHOLE ? this.#wholes!.pop()! : this.#packed!).value()
    this.#last = undefined
    if (typeof field === 'object' && !(field instanceof Object)) adoptSmall(field)
    return field as Value
  }

  /** Leaves the frame's one value to another reader. */
  lendTo(reader: FrameReader): void {
    this.#at++
    reader.load(this.#frame, this.#cargo)
  }

  /** The `CLONE_FAILED` of the last value, if it could not be rebuilt here. */
  failure(tag: string, part: Part): BusError | undefined {
    return this.#last?.failure(tag, part)
  }
}
