import type { FrameWriter } from './frame-writer.js'
import type { Link } from './link.js'
import { BLOCK_BYTES, blockOf, type Frame, type JobRange } from './protocol.js'

/**
 * Fresh memory costs several times what copying does, so a burst's blocks serve the next burst.
 * The collector may take them back at any time.
 */
let spareBlocks: WeakRef<ArrayBufferLike[]> | undefined

export function recycle(block: ArrayBufferLike): void {
  const blocks = spareBlocks?.deref()
  if (blocks) blocks.push(block)
  else spareBlocks = new WeakRef([block])
}

function copyToBlock(bytes: Uint8Array): Uint8Array {
  const { length } = bytes
  if (length > BLOCK_BYTES || length < BLOCK_BYTES / 2) return bytes.slice()
  const block = spareBlocks?.deref()?.pop() ?? new ArrayBuffer(BLOCK_BYTES)
  const copy = new Uint8Array(block, 0, length)
  copy.set(bytes)
  return copy
}

/** A finished frame with no platform objects, which can be sent later and more than once. */
export class SealedFrame {
  readonly #frame: Frame

  constructor(writer: FrameWriter) {
    this.#frame = writer.take(copyToBlock)[0]![0] as Frame
  }

  /** Sends it behind what is written on the link. */
  send(link: Link, range: JobRange): void {
    const frame: Frame = [...this.#frame]
    frame[5] = range
    // Moving a copy spares the receiver one of its own.
    const moved = typeof frame[3] === 'string' ? [] : [(frame[3] = copyToBlock(frame[3])).buffer]
    link.flush()
    link.post([frame, moved])
  }

  /** It will not be sent again. */
  release(): void {
    const block = blockOf(this.#frame.splice(0) as Frame)
    if (block) recycle(block.buffer)
  }
}
