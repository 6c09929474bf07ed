import { describe } from '../core/checks.js'
import { BusError } from '../core/errors.js'
import { Transfer } from '../core/transfer.js'
import { Flattener } from './flattener.js'

const MEBIBYTE = 2 ** 20

/** Private clones of a value's platform objects, and those among them that the sender moved. */
export type Natives = [objects: object[], moved: object[]]

/** A value frozen at the moment of a call. It can be written to any number of frames. */
export interface Snapshot {
  readonly items: readonly unknown[]
  readonly natives: Natives | undefined
}

/** Which value of an event this is; also the root of the paths in errors. */
export type Part = 'payload' | 'reply' | 'progress' | 'error' | 'init'

/** Takes snapshots for one bus or registry. */
export class Copier {
  readonly #warned = new Set<string>()

  /** Throws `CLONE_FAILED`, in which case nothing has been moved. */
  take(value: unknown, tag: string, part: Part, transfer?: readonly object[]): Snapshot {
    if (value instanceof Transfer) return this.take(value.value, tag, part, value.list)
    const flattener = new Flattener()
    try {
      flattener.add(value, 0)
    } catch (cause) {
      throw cloneFailed(tag, pathOf(part, flattener), cause)
    }
    const { items, natives: objects } = flattener
    if (!objects && !transfer?.length) return { items, natives: undefined }
    return { items, natives: this.#clone([objects ?? [], [...(transfer ?? [])]], value, tag, part) }
  }

  #clone(natives: Natives, value: unknown, tag: string, part: Part): Natives {
    const [objects, moved] = natives
    const sliver = !this.#warned.has(tag) && objects.find((object) => isSliver(object, moved))
    if (sliver) {
      this.#warned.add(tag)
      console.warn(
        `threadbus: ${locate(sliver, value, part)} of "${tag}" is a small view on a buffer of ` +
          'over 1 MiB, all of which is copied. Send view.slice() instead.',
      )
    }
    try {
      // All in one call, so that views on one buffer still share it.
      return structuredClone(natives, { transfer: moved as Transferable[] })
    } catch (cause) {
      const culprit = objects.find((object) => !moved.includes(object) && !isCloneable(object))
      throw cloneFailed(tag, culprit ? locate(culprit, value, part) : 'transfer', cause)
    }
  }
}

function isSliver(object: object, moved: object[]): boolean {
  if (!ArrayBuffer.isView(object)) return false
  const { buffer } = object
  const isLarge = buffer.byteLength > Math.max(MEBIBYTE, object.byteLength * 2)
  return isLarge && buffer instanceof ArrayBuffer && !moved.includes(buffer)
}

export function isCloneable(object: object): boolean {
  try {
    structuredClone(object)
    return true
  } catch {
    return false
  }
}

function pathOf(part: Part, { trail = [] }: Flattener): string {
  return part + trail.reverse().join('')
}

function locate(object: object, root: unknown, part: Part): string {
  const flattener = new Flattener(object)
  try {
    flattener.add(root, 0)
  } catch {
    // The flattener throws on reaching the object, which leaves the way there in its trail.
  }
  return pathOf(part, flattener)
}

export function cloneFailed(tag: string, path: string, cause: unknown): BusError {
  const shown = path.length > 120 ? `${path.slice(0, 120)}…` : path
  return new BusError(
    'CLONE_FAILED',
    `${shown} of "${tag}" cannot be copied to another thread (${describe(cause)}). ` +
      'Send plain data; a port or a canvas must be transferred, and to one thread only.',
    { tag, path, cause },
  )
}
