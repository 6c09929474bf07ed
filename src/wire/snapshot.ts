import { describe } from '../core/checks.js'
import { BusError } from '../core/errors.js'
import { Transfer } from '../core/transfer.js'
import { Flattener } from './flattener.js'

const MEBIBYTE = 2 ** 20

/** Private clones of a value's platform objects, and those among them that the sender moved. */
export type Natives = [objects: object[], moved: object[]]

/**
 * A value frozen at the moment of a call. It can be written to any number of frames.
 * A class, not a literal: once some of a literal's objects have lived long in a queue, V8 puts all
 * the later ones straight in its old generation, which doubles the cost of an emit.
 */
export class Snapshot {
  constructor(
    readonly items: readonly unknown[],
    readonly length: number,
    readonly natives?: Natives,
  ) {}

  /** About how much memory it holds, its buffers and bitmaps included. */
  get bytes(): number {
    return this.length * 8
  }

  /** It holds objects that the sender chose to move. */
  get isMoving(): boolean {
    return !!this.natives?.[1].length
  }

  /** It can be written without being used up, which a moved port or canvas cannot. */
  get isCopyable(): boolean {
    return this.natives?.[1].every((it) => it instanceof ArrayBuffer || isCloneable(it)) ?? true
  }

  /** It will not be written again: closes the frames and bitmaps that it still holds. */
  close(): void {}
}

/** Closes frames, bitmaps and the like that no handler will get. */
export function closeAll(resources: readonly object[] | undefined): void {
  for (const resource of resources ?? []) (resource as { close(): void }).close()
}

/** Which value of an event this is; also the root of the paths in errors. */
export type Part = 'payload' | 'reply' | 'progress' | 'item' | 'error' | 'init'

/** Takes snapshots for one bus or registry. */
export class Snapshots {
  readonly #warned = new Set<string>()
  #idle: Flattener | undefined

  /** Throws `CLONE_FAILED`, in which case nothing has been moved. */
  take(value: unknown, tag: string, part: Part, transfer?: readonly object[]): Snapshot {
    if (value instanceof Transfer) return this.take(value.value, tag, part, value.list)
    const flattener = this.#flatten(value, tag, part)
    const { length, natives: objects } = flattener
    const items = flattener.items.slice(0, length)
    this.#recycle(flattener)
    if (!objects && !transfer?.length) return new Snapshot(items, length)
    const natives = this.#clone([objects ?? [], [...(transfer ?? [])]], value, tag, part)
    return new Snapshot(items, length, natives)
  }

  /**
   * Lends `use` a snapshot that lasts only while it runs, which spares a copy. Gives false, without
   * calling it, for a value that is anything but plain data.
   */
  lend<Context>(
    value: unknown,
    context: Context,
    use: (it: Context, snapshot: Snapshot) => boolean,
  ): boolean {
    let flattener: Flattener
    try {
      flattener = this.#flatten(value, '', 'payload')
    } catch {
      return false
    }
    const wasUsed =
      !flattener.natives && use(context, new Snapshot(flattener.items, flattener.length))
    this.#recycle(flattener)
    return wasUsed
  }

  #flatten(value: unknown, tag: string, part: Part): Flattener {
    // A getter in the value may take a snapshot of its own meanwhile.
    const flattener = this.#idle ?? new Flattener()
    this.#idle = undefined
    try {
      flattener.add(value, 0)
    } catch (cause) {
      throw cloneFailed(tag, pathOf(part, flattener), cause)
    }
    return flattener
  }

  #recycle(flattener: Flattener): void {
    flattener.reset()
    this.#idle = flattener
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

export function unreadable(tag: string, path: string): BusError {
  return cloneFailed(tag, path, new Error('the receiving thread could not deserialize it'))
}
