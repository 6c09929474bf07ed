import { platformClassOf } from '../core/classes.js'
import { closeAll } from '../core/resources.js'

/** The objects of a value that only the platform can copy, and those that the sender moved. */
export type Natives = [objects: object[], moved: object[]]

/** An unshared `ArrayBuffer` of any realm. */
function isBuffer(object: object): object is ArrayBuffer {
  return platformClassOf(Object.getPrototypeOf(object)) === 'ArrayBuffer'
}

/** One whose length is fixed. */
export function isPlainBuffer(object: object): object is ArrayBuffer {
  return isBuffer(object) && !(object as { resizable?: boolean }).resizable
}

/** Gives private clones, and moves what `transfer` lists. */
export function cloneNatives([objects, moved]: Natives, transfer: readonly object[]): Natives {
  const moving = new Set(transfer)
  // Node 20 moves a buffer that is gone as an empty one. Making a view on it throws everywhere.
  for (const it of moving) if (isBuffer(it)) void new Uint8Array(it, 0, 0)
  const slices = new Map<object, object>()
  // A slice is one copy, where the platform's clone is two.
  for (const object of objects) {
    if (moving.has(object) || !isPlainBuffer(object)) continue
    slices.set(object, new Uint8Array(object).slice().buffer)
  }
  const sliced = [objects, moved].map((list) => list.map((it) => slices.get(it) ?? it))
  // All in one call, so that what they share stays shared.
  const clones = structuredClone(sliced, { transfer: [...transfer, ...slices.values()] as never })
  if (!clones) throw new RangeError('the platform could not read its own copy')
  return clones as Natives
}

export function isCloneable(object: object): boolean {
  try {
    closeAll([structuredClone(object)])
    return true
  } catch {
    return false
  }
}

/** About how much memory a buffer, an image or a piece of sound holds. */
export function sizeOf(object: object): number {
  const { byteLength, width, height, codedWidth, codedHeight, numberOfFrames, numberOfChannels } =
    object as Record<string, number>
  const samples =
    width! * height! || codedWidth! * codedHeight! || numberOfFrames! * numberOfChannels!
  // A `DOMRect` has a width and a height too.
  return byteLength ?? ((!('x' in object) && samples * 4) || 0)
}
