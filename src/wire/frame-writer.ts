import { Mark } from './flattener.js'
import { CARGO, FRAME, type Message } from './protocol.js'
import type { Shape } from './shape.js'
import type { Natives, Snapshot } from './snapshot.js'
import { Code, ESCAPE, LONGEST_TEXT } from './tokens.js'

const INITIAL_TOKENS = 1024
/** A frame this large is sent on, so that the receiver can start on it. */
const FULL_TOKENS = 8192
/** From this size up, moving a private buffer is cheaper than letting the platform copy it. */
const WORTH_MOVING_BYTES = 65_536

export type Posting = [message: Message, transfer: object[]]

let framesBegun = 0

/** Builds one frame after another out of numbers, strings and snapshots. */
export class FrameWriter {
  #tokens = new Float64Array(INITIAL_TOKENS)
  #length = 0
  #text = ''
  #references: unknown[] = []
  #shapes: string[][] = []
  #transfer: object[] = []
  #cargo: Posting[] = []
  #frame = ++framesBegun

  get isEmpty(): boolean {
    return this.#length === 0
  }

  get isFull(): boolean {
    return this.#length >= FULL_TOKENS
  }

  /** Writes a number that is read back with `FrameReader.number`. */
  number(value: number): this {
    if (this.#length === this.#tokens.length) this.#reserve(1)
    this.#tokens[this.#length++] = value
    return this
  }

  /** Writes a primitive that is read back with `FrameReader.value`. */
  primitive(value: unknown): this {
    return this.number(this.#tokenOf(value))
  }

  /**
   * Writes a snapshot. On its last use its buffers are moved, not copied again.
   * Says whether that has used it up.
   */
  value({ items, natives }: Snapshot, isLastUse = true): boolean {
    const usedUp = natives !== undefined && this.#natives(natives, isLastUse)
    this.#reserve(items.length)
    const tokens = this.#tokens
    let length = this.#length
    for (let at = 0; at < items.length; at++) tokens[length++] = this.#tokenOf(items[at])
    this.#length = length
    return usedUp
  }

  /** Ends the frame, and gives the messages that carry it. */
  take(): Posting[] {
    const tokens = this.#tokens.slice(0, this.#length)
    const cargo = this.#cargo
    const frame: Message = [FRAME, tokens, this.#text, this.#references, this.#shapes, cargo.length]
    const postings: Posting[] = [[frame, this.#transfer], ...cargo]
    if (this.#length > 4 * FULL_TOKENS) {
      this.#tokens = new Float64Array(INITIAL_TOKENS)
      this.#transfer.push(tokens.buffer)
    }
    this.#length = 0
    this.#text = ''
    this.#references = []
    this.#shapes = []
    this.#transfer = []
    this.#cargo = []
    this.#frame = ++framesBegun
    return postings
  }

  #tokenOf(item: unknown): number {
    if (typeof item === 'number') {
      if (item > ESCAPE) return item
    } else if (typeof item === 'string') {
      if (item.length <= LONGEST_TEXT) {
        this.#text += item
        return ESCAPE - Code.Text - item.length
      }
    } else if (typeof item === 'object') {
      if (item === null) return ESCAPE - Code.Null
      return ESCAPE - (item instanceof Mark ? item.code : this.#codeOf(item as Shape))
    } else if (typeof item === 'boolean') return ESCAPE - (item ? Code.True : Code.False)
    else if (item === undefined) return ESCAPE - Code.Undefined
    this.#references.push(item)
    return ESCAPE - Code.Reference
  }

  #codeOf(shape: Shape): number {
    if (shape.frame !== this.#frame) {
      shape.frame = this.#frame
      shape.index = this.#shapes.push(shape.keys()) - 1
    }
    return Code.Object + shape.index
  }

  #natives(natives: Natives, isLastUse: boolean): boolean {
    const [objects, moved] = natives
    const large = objects.map(bufferOf).filter((it) => it && it.byteLength >= WORTH_MOVING_BYTES)
    const transfer = isLastUse ? [...new Set([...moved, ...(large as object[])])] : []
    if (objects.every(bufferOf) && moved.every(bufferOf)) {
      this.number(ESCAPE - Code.InlineNatives).#references.push(natives)
      for (const buffer of transfer) this.#transfer.push(buffer)
    } else this.number(ESCAPE - Code.CargoNatives).#cargo.push([[CARGO, natives], transfer])
    return transfer.length > 0
  }

  #reserve(count: number): void {
    const needed = this.#length + count
    if (needed <= this.#tokens.length) return
    const grown = new Float64Array(Math.max(needed, this.#tokens.length * 2))
    grown.set(this.#tokens)
    this.#tokens = grown
  }
}

/** The unshared buffer that an object is, or is a view on. Any receiver can read such an object. */
function bufferOf(object: object): ArrayBuffer | undefined {
  const buffer = ArrayBuffer.isView(object) ? object.buffer : object
  return buffer instanceof ArrayBuffer ? buffer : undefined
}
