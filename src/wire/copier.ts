import { check, describe, isObject } from '../base/checks.js'
import { isError } from '../base/classes.js'
import type { Coder } from '../core/events/codec.js'
import type { CopyOptions } from '../core/events/copy-options.js'
import { closeAll, isCloneable } from '../base/resources.js'
import { Transfer, Unsearched } from '../base/transfer.js'
import { cloneFailed, type Part } from './clone-failed.js'
import { createReviver } from './errors.js'
import type { Classes } from './frame-reader.js'
import { PieceWriter, type PieceLink } from './piece-writer.js'
import type { RecordReader } from './record-reader.js'
import { closeCopy, copySmall, NotSmall, Traffic, type Copy } from './small.js'
import type { Snapshot } from './snapshot.js'
import { copyThrown, restoreThrown, type Take, type Thrown } from './thrown.js'
import { Walker, type WalkOptions } from './walker.js'

const NONE: object[] = []

/** Copies values and thrown errors for one bus or registry. */
export class Copier implements Classes {
  readonly coders = new Map<string | object, Coder>()
  readonly revive: Classes['revive']
  readonly #traffic = new Traffic()
  readonly #warned = new Set<string>()
  readonly #options: CopyOptions
  readonly #isForData: boolean
  #forData: Copier | undefined
  #idle: Walker | undefined

  /** Takes, and checks, the options of `createBus` or `createRegistry`. */
  constructor({ errors, codecs = [] }: CopyOptions, isForData = false) {
    this.#options = { codecs }
    this.#isForData = isForData
    this.revive = createReviver(errors)
    check(Array.isArray(codecs), 'codecs', 'a list', codecs)
    for (const coder of codecs as unknown as Coder[]) {
      check(coder?.unpack, 'each of the codecs', 'made by codec(Class, { name })', coder)
      check(!this.coders.has(coder.name), "each codec's name", 'its own', coder.name)
      this.coders.set(coder.name, coder).set(coder.prototype, coder)
    }
  }

  /** The same for shared memory: all its copies are snapshots, and it refuses platform objects. */
  get forData(): Copier {
    return (this.#forData ??= new Copier(this.#options, true))
  }

  /**
   * Throws `CLONE_FAILED`, in which case nothing has been moved. Given a `link` to the page, it sends a
   * large value ahead in pieces, and the copy must be the next that is written there.
   */
  take(
    value: unknown,
    tag: string,
    part: Part,
    transfer?: readonly object[],
    link?: PieceLink,
    job = 0,
    isKept?: WalkOptions['isKept'],
  ): Copy {
    if (value instanceof Unsearched) {
      try {
        return this.take(value.value, tag, part, transfer, link, job, value.isKept)
      } catch {
        value = value.search()
      }
    }
    let options: WalkOptions | undefined
    if (value instanceof Transfer) [value, transfer] = [value.value, value.list]
    if (transfer?.length) options = { moved: new Set(transfer) }
    else if (!this.#isForData && (!isObject(value) || !this.#traffic.isHeavy())) {
      const copy = copySmall(value, isKept)
      if (!(copy instanceof NotSmall)) return copy
      options = copy
    }
    options ??= {}
    options.isKept = isKept
    const pieces = link && new PieceWriter(link, job)
    try {
      const snapshot = this.#take(value, tag, part, options, pieces)
      pieces?.finish(snapshot)
      return snapshot
    } catch (error) {
      pieces?.scrap()
      throw error
    }
  }

  /** Copies whatever was thrown, with all that native cloning drops. Never throws. */
  takeThrown(value: unknown, tag: string): Snapshot {
    const take: Take<Snapshot> = (it, errors) => this.#take(it, tag, 'error', { errors })
    return copyThrown(value, tag, take, closeCopy)
  }

  readThrown(reader: RecordReader, tag: string): unknown {
    const thrown = reader.value<Thrown>()
    const failure = reader.failure(tag, 'error')
    if (!failure) return restoreThrown(thrown)
    if (isError(thrown[0])) failure.message += ` The error was ${describe(thrown[0])}`
    return failure
  }

  #take(
    value: unknown,
    tag: string,
    part: Part,
    options: WalkOptions | undefined,
    pieces?: PieceWriter,
  ): Snapshot {
    // A getter in the value may take a snapshot of its own meanwhile, so a walker serves one value.
    const walker = this.#idle ?? new Walker(this.coders, this.#isForData)
    this.#idle = undefined
    let snapshot: Snapshot
    try {
      snapshot = walker.walk(value, options, pieces)
    } catch (cause) {
      throw cloneFailed(tag, part + walker.path, cause)
    }
    const { natives = NONE, sliver } = walker
    walker.reset()
    this.#idle = walker
    if (natives === NONE && !options?.moved?.size) return snapshot

    if (sliver && !this.#warned.has(tag)) {
      this.#warned.add(tag)
      console.warn(
        `threadbus: ${part}${this.#pathTo(sliver, value)} of "${tag}" is a small view on a buffer ` +
          'of over 1 MiB, all of which is copied. Send view.slice(), or Buffer.from(view) for a Buffer.',
      )
    }
    try {
      snapshot.hold([natives, [...(options?.moved ?? NONE)]])
      if (this.#isForData) closeAll(snapshot.natives![1].splice(0))
      return snapshot
    } catch (cause) {
      // Views come last, because trying one copies its whole buffer.
      const culprit = [...natives.filter((it) => !ArrayBuffer.isView(it)), ...natives].find(
        (it) => !options?.moved?.has(it) && !isCloneable(it),
      )
      const otherwise = options?.moved ? 'transfer' : part
      throw cloneFailed(tag, culprit ? part + this.#pathTo(culprit, value) : otherwise, cause)
    }
  }

  #pathTo(sought: object, root: unknown): string {
    const walker = new Walker(this.coders)
    try {
      walker.walk(root, { sought })
    } catch {
      // The walker throws on reaching the object, which leaves the way there in its path.
    }
    return walker.path
  }
}
