import { describe } from '../base/checks.js'
import { platformClassOf } from '../base/classes.js'
import { isCloneable } from '../base/resources.js'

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

/** Refuses a buffer that has been moved, which Node 20 would move again as an empty one. */
export function checkAttached(object: object): void {
  try {
    if (isBuffer(object)) void new Uint8Array(object, 0, 0)
  } catch {
    throw new DOMException('the ArrayBuffer is detached', 'DataCloneError')
  }
}

const ordinaryPrototypes = /* @__PURE__ */ new WeakSet<object>()

/**
 * Refuses a proxy with a tag of its own, which stands for an object of another language and shows
 * none of its data as fields. Only the platform can tell one: it refuses it, but none of its members.
 */
export function checkOrdinary(object: object, prototype: object): void {
  // A class that has shown itself ordinary is tried again only if an instance shows no field.
  if (ordinaryPrototypes.has(prototype) && Object.keys(object).length) return
  if (isCloneable(object)) return void ordinaryPrototypes.add(prototype)
  try {
    if (!Object.values(object).every(isCloneable)) return
  } catch {
    // It does not even let its members be read.
  }
  throw refusalOfProxy(object)
}

export function refusalOfProxy(proxy: object): Error {
  const advice =
    "is a proxy: convert it to plain data first, as Vue's toRaw() or Pyodide's toJs() does"
  return new DOMException(`${describe(proxy)} ${advice}`, 'DataCloneError')
}

/** Gives private clones, and moves what `transfer` lists. */
export function cloneNatives([objects, moved]: Natives, transfer: readonly object[]): Natives {
  const moving = new Set(transfer)
  transfer.forEach(checkAttached)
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

/** About how much memory a buffer, an image or a piece of sound holds. */
export function sizeOf(object: object): number {
  const { byteLength, width, height, codedWidth, codedHeight, numberOfFrames, numberOfChannels } =
    object as Record<string, number>
  const samples =
    width! * height! || codedWidth! * codedHeight! || numberOfFrames! * numberOfChannels!
  // A `DOMRect` has a width and a height too.
  return byteLength ?? ((!('x' in object) && samples * 4) || 0)
}
