import { describe } from '../base/checks.js'
import { chainOf, isError, platformClassOf } from '../base/classes.js'
import type { Coder } from '../core/events/codec.js'
import { Transfer } from '../base/transfer.js'
import { MAX_DEPTH, tooDeep } from './depth.js'
import { Encoder } from './encoder.js'
import { Identities } from './identities.js'
import { entriesOf, isDense, isFractions, looseMembersOf, stepInto, stepTo } from './members.js'
import { valuesOf } from './members.js'
import { checkAttached, checkOrdinary, isPlainBuffer } from './natives.js'
import { PIECE_BYTES } from './piece-size.js'
import type { PieceWriter } from './piece-writer.js'
import { Shape } from './shape.js'
import { Snapshot } from './snapshot.js'
import { membersOfError } from './errors.js'
import { Code, VIEWS, WORTH_MOVING_BYTES } from './tokens.js'

/** Small snapshots share a block of this size, since allocation is most of what they would cost. */
const BLOCK_BYTES = 8192
const MEBIBYTE = 2 ** 20
/** After so many members of a list, room is made for the rest, up to so many bytes for each. */
const SAMPLED_MEMBERS = 256
const MOST_FORESEEN_BYTES = 256

const { hasOwnProperty, toString } = Object.prototype

/** Codecs by their names, and by their classes' prototypes. */
export type Coders = ReadonlyMap<string | object, Coder>

export interface WalkOptions {
  /** What the sender moves. */
  readonly moved?: ReadonlySet<object>
  /** Tells the objects that must not be copied, at which the walk throws. */
  isKept?: ((value: object) => boolean) | undefined
  /** Given for a thrown value: its errors keep their classes, and are collected here. */
  readonly errors?: Set<Error>
  /** Shallow copies to walk in place of these objects, so that no getter runs twice. */
  readonly read?: Map<object, object> | undefined
  /** An object to throw at, in order to learn its path. */
  readonly sought?: object
}

/**
 * Walks a value as `structuredClone` would, and writes it as it goes. It reads through proxies, and
 * sets aside the objects that only the platform can copy. After a throw it cannot be used again.
 */
export class Walker extends Encoder {
  natives: object[] | undefined = undefined
  /** A small view on a large buffer, if the value has one. */
  sliver: object | undefined = undefined
  /** After a throw: the path to the trouble. */
  path = ''
  readonly #coders: Coders
  readonly #isForData: boolean
  #options: WalkOptions | undefined
  #read: WalkOptions['read']
  #isKept: WalkOptions['isKept']
  #root = new Shape()
  #shapeCount = 0
  #shapes: Shape[] | undefined
  #walks = 0
  readonly #seen = new Identities()
  /** The index of the object being walked at each depth, and the depth of the innermost `encode`. */
  readonly #ancestors: number[] = [-1]
  #encodedAt = 0
  #encoding = ''
  #pieces: PieceWriter | undefined
  #cuts = 0
  /** Where the present piece begins, and the length at which it is full. */
  #start = 0
  #fullAt = Infinity
  /** Where the object being walked at each depth begins, or -1 if in an earlier piece. */
  readonly #starts: number[] = [-1]
  /** The keys so far of the object being walked at each depth, and where its shape is to be written. */
  readonly #openShapes: Shape[] = [this.#root]
  readonly #heads: number[] = [-1]
  #totalBytes = 0

  /** `isForData`: it refuses all platform objects but buffers. */
  constructor(coders: Coders, isForData = false) {
    super(BLOCK_BYTES)
    this.#isForData = isForData
    this.#coders = coders
  }

  /** With `pieces`, a large value is cut up and given to that, and its snapshot is empty. */
  walk(value: unknown, options?: WalkOptions, pieces?: PieceWriter): Snapshot {
    this.#start = this.length
    this.#fullAt = pieces ? this.length + PIECE_BYTES : Infinity
    this.#cuts = this.#totalBytes = 0
    this.#pieces = pieces
    this.#options = options
    this.#read = options?.read
    this.#isKept = options?.isKept
    this.#walks++
    this.#add(value, 0)
    if (this.#cuts) this.#cut(0)
    return this.#snapshot()
  }

  /** Lets go of the last value. */
  reset(): void {
    if (this.length > BLOCK_BYTES * 0.9 || this.bytes.length > BLOCK_BYTES) {
      this.allocate(BLOCK_BYTES)
      this.length = 0
    }
    if (this.#root.isTreeFull) {
      this.#root = new Shape()
      this.#shapeCount = 0
    }
    this.clearText()
    this.#seen.clear()
    this.#shapes = this.#options = this.#read = this.#pieces = undefined
    this.natives = this.sliver = undefined
  }

  #snapshot(): Snapshot {
    const { bytes, length, texts, text } = this
    this.#totalBytes += length - this.#start + this.textLength
    return new Snapshot(bytes, this.#start, length, texts, text, this.#shapes, this.#totalBytes)
  }

  /** Text costs its reader far less than bytes do. */
  #isFull(): boolean {
    return this.length + (this.textLength >> 3) > this.#fullAt
  }

  /** Ends a piece before the next member of the object at this depth, or at 0 after the whole value. */
  #cut(depth: number): void {
    const pieces = this.#pieces!
    const opens = this.#starts.slice(0, depth + 1).filter((at) => at >= 0)
    // The reader assigns each field as it comes, so an object that is cut tells the keys that it has so far.
    for (let at = 1; at <= depth; at++)
      if (this.#heads[at]! >= 0) this.#close(Code.Dictionary, this.#openShapes[at]!, at)
    pieces.add(
      this.#snapshot(),
      opens.map((at) => at - this.#start),
    )
    // Platform objects are cloned together at the end, and no piece may arrive before those that it needs.
    if (depth && !this.natives) pieces.send()
    else {
      this.allocate(BLOCK_BYTES)
      this.#start = 0
    }
    this.#cuts++
    this.#starts.fill(-1)
    this.#fullAt = (this.length = this.#start) + PIECE_BYTES
    this.#shapes = undefined
    this.clearText()
  }

  /** A level of nesting takes only this call and one more, so that a worker's stack holds them all. */
  #add(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) return this.item(value)
    if (this.#isRepeat(value, ++depth)) return
    if (this.#isKept?.(value)) throw new TypeError('it is to stay on its thread')
    const prototype: object | null = Object.getPrototypeOf(value)
    let kind: Code | Coder | undefined = Array.isArray(value) ? Code.Array : Code.Object
    if (prototype !== (kind === Code.Array ? Array.prototype : Object.prototype))
      kind = this.#addInstance(value, prototype, depth)
    if (typeof kind === 'object') return this.#addEncoded(value, kind, depth)
    const source = this.#read ? this.#sourceOf(value, this.#read) : value
    if (kind === Code.Object) return this.#addFields(source, depth)
    return kind && this.#addList(source, kind, depth)
  }

  #sourceOf(value: object, read: Map<object, object>): object {
    const source = read.get(value) ?? value
    if (read.delete(value) && !read.size) this.#read = undefined
    return source
  }

  /** Writes an object that was met before, or else remembers it. */
  #isRepeat(value: object, depth: number): boolean {
    const index = this.#seen.add(value)
    if (index < 0) {
      if (depth > MAX_DEPTH) throw tooDeep()
      this.#ancestors[depth] = this.#seen.count - 1
      this.#starts[depth] = this.length
      this.#heads[depth] = -1
      return false
    }
    if (this.#encodedAt) this.#refuseCycle(index)
    this.code(Code.Repeat).number(index)
    return true
  }

  /** `decode` needs its data whole, so that cannot hold an object that holds the instance. */
  #refuseCycle(index: number): void {
    if (this.#ancestors.lastIndexOf(index, this.#encodedAt) > 0)
      throw new TypeError(`a cycle runs through the codec "${this.#encoding}"`)
  }

  #addFields(object: object, depth: number): void {
    const heads = this.#heads
    this.length = (heads[depth] = this.reserve(3)) + 3
    let shape = (this.#openShapes[depth] = this.#root)
    let current = ''
    try {
      // Engines compile exactly this pairing of `for…in` and `hasOwnProperty` to direct loads.
      for (const key in object) {
        if (!hasOwnProperty.call(object, key)) continue
        if (this.#isFull()) this.#cut(depth)
        current = key
        const longer: Shape | undefined = heads[depth]! < 0 ? undefined : shape.extend(key)
        if (longer) this.#openShapes[depth] = shape = longer
        else {
          if (heads[depth]! >= 0) this.#close(Code.Dictionary, shape, depth)
          this.item(key)
        }
        this.#add((object as Record<string, unknown>)[key], depth)
      }
    } catch (error) {
      this.#failAt(stepTo(current), error)
    }
    if (heads[depth]! < 0) this.code(Code.Undefined)
    else this.#close(Code.Object, shape, depth)
  }

  /** Writes the shape of the object at this depth. Any further fields follow with their keys. */
  #close(code: Code, shape: Shape, depth: number): void {
    const head = this.#heads[depth]!
    this.#heads[depth] = -1
    this.bytes[head] = code
    this.view.setUint16(head + 1, this.#idOf(shape), true)
  }

  #idOf(shape: Shape): number {
    if (shape.walk !== this.#walks) {
      shape.walk = this.#walks
      if (shape.id < 0) shape.id = this.#shapeCount++
      const shapes = this.#shapes
      if (!shapes) this.#shapes = shape.alone
      else if (shapes.length > 1) shapes.push(shape)
      else this.#shapes = [shapes[0]!, shape]
    }
    return shape.id
  }

  #addList(list: object, code: Code, depth: number): void {
    let members: unknown[]
    if (code === Code.Array) {
      members = valuesOf(list as unknown[])
      if (!isDense(list as unknown[], members.length)) {
        code = Code.LooseArray
        members = looseMembersOf(list as unknown[], members)
      } else if (isFractions(members)) return this.#addDoubles(members as number[], depth)
    } else if (code === Code.Error) members = membersOfError(list as Error, this.#options?.errors)
    else members = entriesOf(list, code === Code.Map)
    const start = this.code(code).number(members.length).length
    let at = 0
    try {
      for (; at < members.length; at++) {
        if (this.#isFull()) this.#cut(depth)
        if (at === SAMPLED_MEMBERS && !this.#pieces)
          this.#foresee(this.length - start, members.length - at)
        this.#add(members[at], depth)
      }
    } catch (error) {
      this.#failAt(stepInto(code, members, at), error)
    }
  }

  /** Memory costs when it is first written to, so too much room is cheaper than growing in steps. */
  #foresee(sampledBytes: number, membersLeft: number): void {
    const each = Math.ceil((1.5 * sampledBytes) / SAMPLED_MEMBERS)
    this.reserve(Math.min(each, MOST_FORESEEN_BYTES) * membersLeft)
  }

  #addDoubles(values: number[], depth: number): void {
    const { length } = values
    // A double costs its reader no more than a byte of anything else.
    const most = this.#pieces ? PIECE_BYTES : length
    this.code(Code.Doubles).number(length)
    for (let from = 0; ; this.code(Code.Undefined)) {
      const count = Math.min(length - from, most)
      const start = this.reserve(count * 8)
      const { view } = this
      for (let at = 0; at < count; at++) view.setFloat64(start + at * 8, values[from + at]!, true)
      this.length = start + count * 8
      if ((from += count) === length) return
      this.#cut(depth)
    }
  }

  /** Writes what is no plain object or array, or gives the code or the codec by which to write its members. */
  #addInstance(value: object, prototype: object | null, depth: number): Code | Coder | undefined {
    const options = this.#options
    if (value === options?.sought) throw value
    if (options?.moved?.has(value)) return this.#addNative(value)
    if (this.#coders.size) {
      const listed = chainOf(prototype).find((link) => this.#coders.has(link))
      const coder = listed && this.#coders.get(listed)
      if (coder) {
        this.code(coder.pack ? Code.Encoded : Code.Instance).item(coder.name)
        return coder.pack ? coder : Code.Object
      }
    }
    if (ArrayBuffer.isView(value)) return this.#addView(value, depth)
    if (Array.isArray(value)) return Code.Array
    if (value instanceof Transfer) throw new TypeError('transfer() must wrap a whole reply')
    if (options?.errors && isError(value)) return Code.Error
    const base = platformClassOf(prototype)
    if (base === 'ArrayBuffer') return this.#addBuffer(value as ArrayBuffer)
    const tag = toString.call(value)
    if (tag === '[object Object]') return Code.Object
    // An observable collection only has the tag and the methods of one.
    const kind = base || ('forEach' in value && tag.slice(8, -1))
    if (kind === 'Map') return Code.Map
    if (kind === 'Set') return Code.Set
    if (base === 'Error') return Code.Error
    if (base === 'RegExp' && this.#isForData)
      return void this.code(Code.RegExp)
        .item((value as RegExp).source)
        .item((value as RegExp).flags)
    if (!base && prototype) checkOrdinary(value, prototype)
    if (base !== 'Date') return base ? this.#addNative(value) : Code.Object
    return void this.code(Code.Date).number(Date.prototype.getTime.call(value))
  }

  #addEncoded(value: object, { name, pack }: Coder, depth: number): void {
    const outer = this.#encodedAt
    const outerName = this.#encoding
    this.#encodedAt = depth
    this.#encoding = name
    this.#add(pack!(value), depth)
    this.#encodedAt = outer
    this.#encoding = outerName
  }

  #addView(view: ArrayBufferView, depth: number): undefined {
    const { buffer, byteOffset, byteLength } = view
    // Only the platform knows whether a view follows the length of its buffer.
    const { resizable, growable } = buffer as { resizable?: boolean; growable?: boolean }
    const isLarge = buffer.byteLength > Math.max(MEBIBYTE, byteLength * 2)
    if (isLarge && growable === undefined && !this.#options?.moved?.has(buffer))
      this.sliver ??= view
    if (resizable || growable) return this.#addNative(view)
    const name: string = Reflect.get(Int8Array.prototype, Symbol.toStringTag, view) ?? 'DataView'
    this.code(Code.View).number(VIEWS.indexOf(name)).number(byteOffset).number(byteLength)
    this.#add(buffer, depth - 1)
  }

  #addBuffer(buffer: ArrayBuffer): undefined {
    const { byteLength } = buffer
    if (!byteLength) checkAttached(buffer)
    if (byteLength >= WORTH_MOVING_BYTES || !isPlainBuffer(buffer)) return this.#addNative(buffer)
    this.code(Code.Buffer).number(byteLength).append(new Uint8Array(buffer))
  }

  #addNative(value: object): undefined {
    if (this.#isForData && !isPlainBuffer(value))
      throw new TypeError(`${describe(value)} is no data, and so cannot answer a requestSync`)
    this.code(Code.Native).number((this.natives ??= []).push(value) - 1)
  }

  #failAt(step: string, error: unknown): never {
    this.path = step + this.path
    throw error
  }
}
