import { check, describe, isObject } from '../core/checks.js'
import { isError } from '../core/classes.js'
import type { Coder } from '../core/codec.js'
import type { CopyOptions } from '../core/copy-options.js'
import { BusError } from '../core/errors.js'
import { Transfer } from '../core/transfer.js'
import type { Classes } from './frame-reader.js'
import { isCloneable } from './natives.js'
import { PieceWriter, type PieceLink } from './piece-writer.js'
import type { RecordReader } from './record-reader.js'
import { copySmall, NotSmall, Traffic, type Copy } from './small.js'
import { cloneFailed, type Part, type Snapshot } from './snapshot.js'
import { createReviver, define, type Thrown } from './thrown.js'
import { Walker, type WalkOptions } from './walker.js'

const NONE: object[] = []
/** Enough for an error in a list, or in a wrapper. Further down lie sockets and whole apps. */
const RESCUED_LEVELS = 2
/** Each may have walked the whole value, so after so many only primitives are rescued. */
const MOST_FAILURES = 32

/** Copies values and thrown errors for one bus or registry. */
export class Copier implements Classes {
  readonly coders = new Map<string | object, Coder>()
  readonly revive: Classes['revive']
  readonly #traffic = new Traffic()
  readonly #warned = new Set<string>()
  #idle: Walker | undefined

  /** Takes, and checks, the options of `createBus` or `createRegistry`. */
  constructor({ errors = [], codecs = [] }: CopyOptions) {
    const isErrorClass = (it: unknown): boolean => Object(it).prototype instanceof Error
    check(
      Array.isArray(errors) && errors.every(isErrorClass),
      'errors',
      'a list of classes',
      errors,
    )
    this.revive = createReviver(errors)
    check(Array.isArray(codecs), 'codecs', 'a list', codecs)
    for (const coder of codecs as unknown as Coder[]) {
      check(coder?.unpack, 'each of the codecs', 'made by codec(Class, { name })', coder)
      check(!this.coders.has(coder.name), "each codec's name", 'its own', coder.name)
      this.coders.set(coder.name, coder).set(coder.prototype, coder)
    }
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
  ): Copy {
    let options: WalkOptions | undefined
    if (transfer?.length) options = { moved: new Set(transfer) }
    else if (!isObject(value) || !this.#traffic.isHeavy()) {
      const copy = copySmall(value)
      if (!(copy instanceof NotSmall)) return copy
      options = copy
    }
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
    const errors = new Set<Error>()
    const take = (it: unknown): Snapshot => this.#take(it, tag, 'error', { errors })
    const thrown: Thrown = [value]
    let failures = 0
    /** Gives the value, or else, for so many levels, an object with the fields that can be copied. */
    const rescue = (it: unknown, levels: number): unknown => {
      try {
        take(it).close()
        return it
      } catch (failure) {
        if (isObject(it)) failures++
        if (!levels || !isObject(it)) throw failure
        const { length } = thrown
        const holder = Array.isArray(it) ? [] : {}
        const keys = (failure as BusError).path === 'error' ? [] : Object.keys(it)
        // Any object may serve as an error. Where it has its message from does not matter.
        for (const key of new Set('message' in it ? [...keys, 'message'] : keys))
          addField(it, key, levels - 1, holder)
        if (thrown.length === length) throw failure
        return holder
      }
    }
    const addField = (source: object, key: string, levels: number, holder = source): void => {
      try {
        const found: unknown = Reflect.get(source, key)
        if (holder !== source && isObject(found) && failures > MOST_FAILURES) return
        const field = rescue(found, levels)
        thrown.push([holder, key, field, Object.prototype.propertyIsEnumerable.call(source, key)])
      } catch {
        // A field that cannot be copied is left out, so that the rest of the error arrives.
      }
    }
    try {
      thrown[0] = rescue(value, RESCUED_LEVELS)
      // The loop also meets the errors that these ones' fields hold.
      for (const error of errors) {
        for (const key of Object.getOwnPropertyNames(error)) {
          if (key === 'stack' || key === 'message') continue
          addField(error, key, key === 'cause' || key === 'errors' ? RESCUED_LEVELS : 0)
        }
      }
      return take(thrown)
    } catch (failure) {
      const { message, path } =
        failure instanceof BusError ? failure : cloneFailed(tag, 'error', failure)
      // Without its cause, which could be the very thing that cannot be copied.
      return this.takeThrown(new BusError('CLONE_FAILED', message, { tag, path: path! }), tag)
    }
  }

  readThrown(reader: RecordReader, tag: string): unknown {
    const thrown = reader.value<Thrown>()
    const failure = reader.failure(tag, 'error')
    const [value, ...fields] = thrown
    if (failure) {
      if (isError(value)) failure.message += ` The error was ${describe(value)}`
      return failure
    }
    for (const field of fields) define(...field)
    return value
  }

  #take(
    value: unknown,
    tag: string,
    part: Part,
    options: WalkOptions | undefined,
    pieces?: PieceWriter,
  ): Snapshot {
    // A getter in the value may take a snapshot of its own meanwhile, so a walker serves one value.
    const walker = this.#idle ?? new Walker(this.coders)
    this.#idle = undefined
    let snapshot: Snapshot
    try {
      if (value instanceof Transfer && !options?.errors) {
        options = { moved: new Set(value.list) }
        value = value.value
      }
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
