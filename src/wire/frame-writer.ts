import { Mark } from './flattener.js'
import { CARGO, FRAME, type Frame, type Message } from './protocol.js'
import type { Shape } from './shape.js'
import type { Natives, Snapshot } from './snapshot.js'
import { Code, LONGEST_TEXT, TINY_FRAME } from './tokens.js'

const INITIAL_BYTES = 1024
/** A frame this large is sent on, so that the receiver can start on it. */
const FULL_BYTES = 32_768
/** The most that one item takes: a code and a double. */
const ITEM_BYTES = 9
/** From this size up, moving a private buffer is cheaper than letting the platform copy it. */
const WORTH_MOVING_BYTES = 65_536

export type Posting = [message: Message, transfer: object[]]

/** A finished frame, which can be sent later and more than once. */
export interface SealedFrame {
  readonly bytes: number
  readonly posting: Posting
}

let framesBegun = 0

/** Builds one frame after another out of numbers, strings and snapshots. */
export class FrameWriter {
  /** In bytes. */
  #length = 0
  #bytes = new Uint8Array(INITIAL_BYTES)
  #view = new DataView(this.#bytes.buffer)
  /** The characters of its short ASCII strings, and the number of those in its other strings. */
  #text = new Uint8Array(INITIAL_BYTES)
  #textLength = 0
  #otherTextLength = 0
  readonly #decoder = new TextDecoder()
  #references: unknown[] = []
  #shapeCount = 0
  #transfer: object[] = []
  #cargo: Posting[] = []
  #frame = ++framesBegun
  #id = 0
  #timestamp = 0

  get isEmpty(): boolean {
    return this.#length === 0
  }

  get isFull(): boolean {
    return this.#length + this.#textLength + this.#otherTextLength >= FULL_BYTES
  }

  number(value: number): this {
    if (this.#length + ITEM_BYTES > this.#bytes.length) this.#use(doubled(this.#bytes))
    const at = this.#length
    // `1 / value` tells -0, which only a double can hold, from 0.
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) {
      this.#bytes[at] = Code.Float64
      this.#view.setFloat64(at + 1, value, true)
      this.#length = at + 9
    } else if (value >= 0 && value < 256 - Code.Small) {
      this.#bytes[at] = Code.Small + value
      this.#length = at + 1
    } else {
      const isShort = (value << 16) >> 16 === value
      this.#bytes[at] = isShort ? Code.Int16 : Code.Int32
      this.#view.setInt32(at + 1, value, true)
      this.#length = at + (isShort ? 3 : 5)
    }
    return this
  }

  /** An event's id and time, each as its distance from the last in this frame. */
  stamp(id: number, timestamp: number): this {
    this.number(id - this.#id).number(timestamp - this.#timestamp)
    this.#id = id
    this.#timestamp = timestamp
    return this
  }

  /** Writes a primitive, or another item of a snapshot. */
  item(item: unknown): this {
    if (typeof item === 'number') return this.number(item)
    if (typeof item === 'string') return this.#string(item)
    if (typeof item === 'object') {
      if (item === null) return this.#code(Code.Null)
      return item instanceof Mark ? this.#code(item.code) : this.#shape(item as Shape)
    }
    if (typeof item === 'boolean') return this.#code(item ? Code.True : Code.False)
    return item === undefined ? this.#code(Code.Undefined) : this.#reference(Code.Reference, item)
  }

  /**
   * Writes a snapshot. On its last use its buffers are moved, not copied again.
   * Says whether that has used it up.
   */
  value({ items, length, natives }: Snapshot, isLastUse = true): boolean {
    const usedUp = natives !== undefined && this.#natives(natives, isLastUse)
    for (let at = 0; at < length; at++) this.item(items[at])
    return usedUp
  }

  /** Ends a frame that holds only lent snapshots. */
  seal(): SealedFrame {
    return { bytes: this.#length, posting: [this.take()[0]![0], []] }
  }

  /** Ends the frame, and gives the messages that carry it. */
  take(): Posting[] {
    const length = this.#length
    const bytes =
      length > TINY_FRAME ? this.#bytes.slice(0, length) : charactersOf(this.#bytes, length)
    const text =
      this.#textLength > TINY_FRAME
        ? this.#decoder.decode(this.#text.subarray(0, this.#textLength))
        : charactersOf(this.#text, this.#textLength)
    if (typeof bytes !== 'string') this.#transfer.push(bytes.buffer)
    const frame: Frame = [FRAME, this.#cargo.length, bytes, text, ...this.#references]
    const postings: Posting[] = [[frame, this.#transfer], ...this.#cargo]
    if (length + this.#textLength > 4 * FULL_BYTES) {
      this.#use(new Uint8Array(INITIAL_BYTES))
      this.#text = new Uint8Array(INITIAL_BYTES)
    }
    this.#length = this.#textLength = this.#otherTextLength = 0
    this.#shapeCount = this.#id = this.#timestamp = 0
    this.#references = []
    this.#transfer = []
    this.#cargo = []
    this.#frame = ++framesBegun
    return postings
  }

  #code(code: number): this {
    if (this.#length === this.#bytes.length) this.#use(doubled(this.#bytes))
    this.#bytes[this.#length++] = code
    return this
  }

  #string(value: string): this {
    const { length } = value
    if (length <= LONGEST_TEXT) {
      const start = this.#textLength
      if (start + length > this.#text.length) this.#text = doubled(this.#text)
      const text = this.#text
      let bits = 0
      for (let at = 0; at < length; at++) bits |= text[start + at] = value.charCodeAt(at)
      if (bits < 0x80) {
        this.#textLength = start + length
        return this.#code(Code.Text + length)
      }
    }
    this.#otherTextLength += length
    return this.#reference(Code.Reference, value)
  }

  #reference(code: Code, value: unknown): this {
    this.#references.push(value)
    return this.#code(code)
  }

  #shape(shape: Shape): this {
    if (shape.frame === this.#frame) return this.#code(Code.Object).number(shape.index)
    shape.frame = this.#frame
    shape.index = this.#shapeCount++
    return this.#reference(Code.NewShape, shape.spelling)
  }

  #natives(natives: Natives, isLastUse: boolean): boolean {
    const [objects, moved] = natives
    const large = objects.map(bufferOf).filter((it) => it && it.byteLength >= WORTH_MOVING_BYTES)
    const transfer = isLastUse ? [...new Set([...moved, ...(large as object[])])] : []
    if (objects.every(bufferOf) && moved.every(bufferOf)) {
      this.#reference(Code.InlineNatives, natives)
      for (const buffer of transfer) this.#transfer.push(buffer)
    } else this.#code(Code.CargoNatives).#cargo.push([[CARGO, natives], transfer])
    return transfer.length > 0
  }

  #use(bytes: Uint8Array<ArrayBuffer>): void {
    this.#bytes = bytes
    this.#view = new DataView(bytes.buffer)
  }
}

function doubled(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const grown = new Uint8Array(bytes.length * 2)
  grown.set(bytes)
  return grown
}

function charactersOf(bytes: Uint8Array, length: number): string {
  const codes: number[] = []
  for (let at = 0; at < length; at++) codes.push(bytes[at]!)
  return String.fromCharCode(...codes)
}

/** The unshared buffer that an object is, or is a view on. Any receiver can read such an object. */
function bufferOf(object: object): ArrayBuffer | undefined {
  const buffer = ArrayBuffer.isView(object) ? object.buffer : object
  return buffer instanceof ArrayBuffer ? buffer : undefined
}
