import { isResource } from '../base/resources.js'
import { Encoder } from './encoder.js'
import { cloneNatives, isPlainBuffer, type Natives } from './natives.js'
import { CARGO, type Frame, type Message } from './protocol.js'
import type { Shape } from './shape.js'
import type { Snapshot } from './snapshot.js'
import { Code } from './tokens.js'

const INITIAL_BYTES = 1024
/** A frame this large is sent on, so that the receiver can start on it. */
const FULL_BYTES = 32_768
/** Up to this many bytes, a frame's bytes cross faster as a clone than by being moved. */
const CLONED_BYTES = 4096
/** Up to this many bytes, a loop copies faster than a view can be made. */
const LOOP_BYTES = 64
/** From this size up, a value's bytes cross in their own block, and are not copied into the frame. */
const APART_BYTES = 2 ** 20

export type Posting = [message: Message, transfer: readonly object[]]

/** Gathers the snapshots of one frame after another. */
export class FrameWriter extends Encoder {
  /** The shape that each id has in this frame so far. */
  #shapes: Shape[] = []
  #buffers: (Natives | Uint8Array)[] = []
  #transfer: object[] = []
  #cargo: Posting[] = []
  #hasApart = false

  constructor() {
    super(INITIAL_BYTES)
  }

  get isEmpty(): boolean {
    return this.length === 0
  }

  get isFull(): boolean {
    return this.#hasApart || this.length + this.textLength >= FULL_BYTES
  }

  /**
   * Writes a snapshot, and says whether that has used it up, as moving any part of it does.
   * It never throws.
   */
  value(snapshot: Snapshot, mayMove = true): boolean {
    const { block, start, end, texts, shapes } = snapshot
    const isUsedUp = snapshot.natives !== undefined && this.#natives(snapshot, mayMove)
    for (let at = 0; shapes && at < shapes.length; at++) {
      const shape = shapes[at]!
      if (this.#shapes[shape.id] === shape) continue
      this.#shapes[shape.id] = shape
      this.code(Code.Shape).number(shape.id).item(shape.spelling)
    }
    if (texts) for (const text of texts) this.join(text)
    this.join(snapshot.text)
    if (end - start >= APART_BYTES) {
      const bytes = mayMove ? block.subarray(start, end) : block.slice(start, end)
      this.code(Code.Apart).#buffers.push(bytes)
      this.#transfer.push(bytes.buffer)
      this.#hasApart = true
      return mayMove
    }
    if (end - start > LOOP_BYTES) this.append(block.subarray(start, end))
    else {
      let to = this.reserve(end - start)
      const { bytes } = this
      for (let from = start; from < end; from++) bytes[to++] = block[from]!
      this.length = to
    }
    return isUsedUp
  }

  /** Puts all that is written into a frame, and gives the messages that carry that. */
  take(frame: Frame): Posting[] {
    const { length, texts = [] } = this
    const isHandedOver = this.bytes.length > 4 * FULL_BYTES
    const bytes = isHandedOver ? this.bytes.subarray(0, length) : this.bytes.slice(0, length)
    if (isHandedOver) this.allocate(INITIAL_BYTES)
    if (bytes.buffer.byteLength > CLONED_BYTES) this.#transfer.push(bytes.buffer)
    frame[1] = this.#cargo.length
    frame[3] = bytes
    frame[4] = [this.#buffers, ...texts, this.text]
    const postings: Posting[] = [[frame, this.#transfer], ...this.#cargo]
    this.clearText()
    this.length = 0
    this.#hasApart = false
    this.#shapes = []
    this.#buffers = []
    this.#transfer = []
    this.#cargo = []
    return postings
  }

  /** The frame owns what it is given, so the snapshot may be closed or moved before it is sent. */
  #natives(snapshot: Snapshot, mayMove: boolean): boolean {
    let { natives } = snapshot
    try {
      if (!mayMove) natives &&= cloneNatives(natives, [])
    } catch {
      // The receiver fails a value whose cargo is empty.
      natives = null
    }
    const [objects = [], moved = []] = natives ?? []
    const movable = objects.filter((it) => isPlainBuffer(it) || isResource(it))
    const transfer = [...new Set([...movable, ...(mayMove ? moved : [])])]
    // Any receiver can read a buffer.
    if (natives?.flat().every(isPlainBuffer)) {
      this.code(Code.InlineNatives).#buffers.push(natives)
      for (const buffer of transfer) this.#transfer.push(buffer)
    } else this.code(Code.CargoNatives).#cargo.push([[CARGO, natives, 0], transfer])
    const isUsedUp = mayMove && transfer.length > 0
    if (isUsedUp) snapshot.natives = null
    return isUsedUp
  }
}
