import { closeAll, isCloneable } from '../base/resources.js'
import { cloneNatives, isPlainBuffer, sizeOf, type Natives } from './natives.js'
import type { Shape } from './shape.js'

/**
 * A value frozen at the moment of a call. It can be written to any number of frames.
 * A class, not a literal: once some of a literal's objects have lived long in a queue, V8 puts all
 * the later ones straight in its old generation, which doubles the cost of an emit.
 */
export class Snapshot {
  /** Private clones of its platform objects; null once they have been moved on or closed. */
  natives: Natives | null | undefined = undefined

  constructor(
    /** Small snapshots lie side by side in one block. One that outgrew that has its own. */
    readonly block: Uint8Array,
    readonly start: number,
    readonly end: number,
    readonly texts: readonly string[] | undefined,
    readonly text: string,
    readonly shapes: readonly Shape[] | undefined,
    /** About how much memory it holds, its strings, buffers and bitmaps included. */
    public bytes: number,
  ) {}

  /** It has no bytes left, since they have gone ahead in pieces. */
  get isAhead(): boolean {
    return this.start === this.end
  }

  /** It holds objects that the sender chose to move. */
  get isMoving(): boolean {
    return !!this.natives?.[1].length
  }

  /** It can be written without being used up, which a moved port or canvas cannot. */
  get isCopyable(): boolean {
    return this.natives?.[1].every((it) => isPlainBuffer(it) || isCloneable(it)) ?? true
  }

  /** Takes clones of the value's platform objects, and moves those that the sender listed. */
  hold(natives: Natives): void {
    this.natives = cloneNatives(natives, natives[1])
    for (const object of new Set(this.natives.flat())) {
      if (!ArrayBuffer.isView(object)) this.bytes += sizeOf(object)
    }
  }

  /** It will not be written again: ends the frames, ports and streams that it still holds. */
  close(): void {
    closeAll(this.natives?.flat())
    this.natives &&= null
  }
}
