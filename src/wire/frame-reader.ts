import { isObject } from '../base/checks.js'
import type { Coder } from '../core/events/codec.js'
import type { BusError } from '../base/errors.js'
import { closeAll, isResource } from '../base/resources.js'
import { define, put } from './members.js'
import type { Natives } from './natives.js'
import type { Frame, Parts } from './protocol.js'
import { layoutOf, type Layout } from './shape.js'
import { cloneFailed, type Part } from './clone-failed.js'
import type { ErrorHead } from './errors.js'
import { Code, VIEWS, WORTH_MOVING_BYTES } from './tokens.js'

type Fields = Record<string, unknown>
type ViewClass = (new (...args: unknown[]) => Uint8Array) & { BYTES_PER_ELEMENT?: number }

/**
 * V8 learns that a `new Array` gets doubles, and then allocates once. It learns nothing from a
 * call without `new`, and minifiers drop that word unless the class has another name.
 */
export const ArrayOfDoubles: new (length: number) => number[] = Array
/** Stands, among a value's objects, for the buffer of the typed array before it. */
const UNASKED_BUFFER = {}
/** A typed array's bytes pass through here, since in a frame they may lie at any offset. */
let aligned: Uint8Array | undefined

/** The classes that this side can make. */
export interface Classes {
  readonly coders: ReadonlyMap<string | object, Coder>
  readonly revive: (head: ErrorHead) => Error
}

/** Reads back what a `FrameWriter` wrote, in the same order. */
export class FrameReader {
  /** The objects that were moved with the last value, to move again if it is passed on. */
  moved: object[] | undefined = undefined
  /** The frames, bitmaps and ports in the last value, for `closeAll` if nobody gets it. */
  resources: object[] | undefined = undefined
  protected view!: DataView
  protected at = 0
  protected end = 0
  protected readonly seen: unknown[] = []
  /** Why the last value could not be rebuilt. */
  protected trouble: unknown = undefined
  readonly #classes: Classes | undefined
  readonly #layouts: Layout[] = []
  #seenCount = 0
  #natives: object[] | undefined
  #parts!: Parts
  #cargo!: unknown[]
  #text = ''
  #textAt = 0
  #nextText = 0
  #buffersAt = 0
  #cargoAt = 0

  constructor(classes: Classes | undefined) {
    this.#classes = classes
  }

  /** Goes to the start of a frame that has bytes. */
  load(frame: Frame, cargo: unknown[]): this {
    // Some channels give views on a larger buffer of their own.
    const { buffer, byteOffset, length } = frame[3] as Uint8Array
    this.view = new DataView(buffer)
    this.at = byteOffset
    this.end = byteOffset + length
    this.#parts = frame[4] as Parts
    this.#cargo = cargo
    this.#text = ''
    this.#textAt = this.#buffersAt = this.#cargoAt = 0
    this.#nextText = 1
    return this
  }

  number(): number {
    const code = this.view.getUint8(this.at++)
    return code >= Code.Small ? code - Code.Small : this.#wide(code)
  }

  /** Reads a value to its end, even one that cannot be rebuilt: see `failure`. */
  value<Value = unknown>(): Value {
    this.trouble = this.moved = this.resources = undefined
    this.#seenCount = 0
    this.readPreamble()
    return this.finish(this.view.getUint8(this.at) === Code.Apart ? this.#readApart() : this.read())
  }

  /** Nobody can get at the resources that came with the last value. */
  abandon(): void {
    closeAll(this.resources)
    this.moved = this.resources = undefined
  }

  /** The `CLONE_FAILED` of the last value, if it could not be rebuilt here. */
  failure(tag: string, part: Part): BusError | undefined {
    return this.trouble ? cloneFailed(tag, part, this.trouble) : undefined
  }

  /** Reads the platform objects and the shapes that come before a value. */
  protected readPreamble(): void {
    for (
      let code;
      (code = this.view.getUint8(this.at)) >= Code.InlineNatives && code <= Code.Shape;
    ) {
      this.at++
      if (code === Code.Shape) this.#layouts[this.number()] = layoutOf(this.read() as string)
      else if (code === Code.CargoNatives) this.#adopt(this.#cargo[this.#cargoAt++] as Natives)
      else this.#adopt(this.#parts[0][this.#buffersAt++] as Natives)
    }
  }

  protected finish<Value>(value: unknown): Value {
    if (this.resources && (this.trouble || !isObject(value))) this.abandon()
    return value as Value
  }

  #readApart(): unknown {
    const [view, at] = [this.view, this.at + 1]
    const { buffer, byteOffset } = this.#parts[0][this.#buffersAt++] as Uint8Array
    this.view = new DataView(buffer)
    this.at = byteOffset
    const value = this.read()
    this.view = view
    this.at = at
    return value
  }

  #adopt(natives: Natives | undefined): void {
    this.#natives = natives?.[0]
    if (!natives) this.trouble = new Error('the receiving thread could not deserialize it')
    if (natives?.[1].length) this.moved = natives[1]
    const resources = [...new Set(natives?.flat())].filter(isResource)
    if (resources.length) this.resources = resources
  }

  #wide(code: Code): number {
    const at = this.at
    if (code === Code.Float64) {
      this.at = at + 8
      return this.view.getFloat64(at, true)
    }
    this.at = at + (code === Code.Int16 ? 2 : 4)
    return code === Code.Int16 ? this.view.getInt16(at, true) : this.view.getInt32(at, true)
  }

  #string(length: number): string {
    while (this.#textAt + length > this.#text.length) {
      this.#text = this.#parts[this.#nextText++] as string
      this.#textAt = 0
    }
    return this.#text.slice(this.#textAt, (this.#textAt += length))
  }

  protected read(): unknown {
    const code = this.view.getUint8(this.at++)
    if (code >= Code.Small) return code - Code.Small
    if (code >= Code.Text) return this.#string(code - Code.Text)
    switch (code) {
      case Code.Undefined:
        return undefined
      case Code.Null:
        return null
      case Code.False:
        return false
      case Code.True:
        return true
      case Code.Int16:
      case Code.Int32:
      case Code.Float64:
        return this.#wide(code)
      case Code.Object:
      case Code.Dictionary:
        return this.#fill(this.remember({}), code, false)
      case Code.Instance:
        return this.#fill(
          this.make(code, this.reserve(), this.read()) ?? {},
          this.view.getUint8(this.at++),
          true,
        )
      case Code.BigInt:
        return BigInt(this.read() as string)
      case Code.RegExp:
        return this.remember(new RegExp(this.read() as string, this.read() as string))
      case Code.View:
        return this.#readView()
      case Code.Encoded:
        return this.make(code, this.reserve(), this.read(), this.read())
      default:
        return this.#readCounted(code, this.number())
    }
  }

  /** Reads an item that begins with a number. */
  #readCounted(code: Code, count: number): unknown {
    switch (code) {
      case Code.Array: {
        const array = this.remember(Array<unknown>(count))
        for (let at = 0; at < count; at++) array[at] = this.read()
        return array
      }
      case Code.Doubles:
        return this.readDoubles(this.remember(new ArrayOfDoubles(count)), 0, count)
      case Code.LooseArray: {
        const array = this.remember(Array<unknown>(this.number()))
        for (; count > 1; count -= 2) put(array, this.read() as string, this.read())
        return array
      }
      case Code.Map: {
        const map = this.remember(new Map())
        for (; count > 0; count -= 2) map.set(this.read(), this.read())
        return map
      }
      case Code.Set: {
        const set = this.remember(new Set())
        for (; count > 0; count--) set.add(this.read())
        return set
      }
      case Code.Error: {
        const error = this.make(code, this.reserve(), this.read())
        if (count > 1) define(error ?? {}, 'cause', this.read(), false)
        return error
      }
      case Code.LongText:
        return this.#string(count)
      case Code.Date:
        return this.remember(new Date(count))
      case Code.Buffer:
        return this.remember(this.view.buffer.slice(this.at, (this.at += count)))
      case Code.Repeat: {
        const seen = this.seen
        return seen[count] === UNASKED_BUFFER ? (seen[count - 1] as DataView).buffer : seen[count]
      }
      case Code.Native:
        return this.remember(this.#natives?.[count])
      default:
        throw new Error(`a frame holds the unknown code ${code}`)
    }
  }

  /** Apart from other arrays, so that engines keep these ones' numbers unboxed. */
  protected readDoubles(array: number[], from: number, to: number): number[] {
    const { view } = this
    const start = this.at - from * 8
    for (let at = from; at < to; at++) array[at] = view.getFloat64(start + at * 8, true)
    this.at = start + to * 8
    return array
  }

  #readView(): object | undefined {
    const index = this.reserve()
    const View = (globalThis as Fields)[VIEWS[this.number()]!] as ViewClass | undefined
    const byteOffset = this.number()
    const byteLength = this.number()
    const width = View?.BYTES_PER_ELEMENT
    const bufferAt = this.at++
    const isWhole = this.view.getUint8(bufferAt) === Code.Buffer && this.number() === byteLength
    if (width && isWhole) {
      // Engines make a small typed array far faster when nobody asks for its buffer.
      aligned ??= new Uint8Array(WORTH_MOVING_BYTES)
      aligned.set(new Uint8Array(this.view.buffer, this.at, byteLength))
      this.at += byteLength
      this.remember(UNASKED_BUFFER)
      return (this.seen[index] = new View(aligned.buffer, 0, byteLength / width).slice())
    }
    this.at = bufferAt
    const buffer = this.read()
    return this.#attempt(index, () => new View!(buffer, byteOffset, byteLength / (width ?? 1)))
  }

  /** Makes an error or an instance of its parts, in the place that was reserved for it. */
  protected make(code: Code, index: number, head: unknown, data?: unknown): object | undefined {
    return this.#attempt(index, () => {
      if (code === Code.Error) return this.#classes!.revive(head as ErrorHead)
      const coder = this.#classes?.coders.get(head as string)
      if (!coder)
        throw new Error(`the receiving thread lists no codec "${head as string}" in its codecs`)
      return coder.unpack(code === Code.Encoded, data)
    })
  }

  /** Making an object may fail, without harm to the frame. */
  #attempt(index: number, make: () => unknown): object | undefined {
    try {
      if (!this.trouble) return (this.seen[index] = make() as object)
    } catch (cause) {
      this.trouble = cause
    }
    return undefined
  }

  #fill(target: object, code: Code, isInstance: boolean): object {
    const { keys, isShadowing } = this.layout()
    for (let at = 0; at < keys.length; at++) {
      if (isInstance || isShadowing) put(target, keys[at]!, this.read())
      else (target as Fields)[keys[at]!] = this.read()
    }
    if (code === Code.Dictionary) {
      for (let key; (key = this.read()) !== undefined;) put(target, key as string, this.read())
    }
    return target
  }

  protected layout(): Layout {
    return this.#layouts[this.view.getUint16((this.at += 2) - 2, true)]!
  }

  /** Keeps a place among the value's objects for one that is made after its parts. */
  protected reserve(): number {
    this.remember(undefined)
    return this.#seenCount - 1
  }

  protected remember<Value>(value: Value): Value {
    return (this.seen[this.#seenCount++] = value)
  }
}
