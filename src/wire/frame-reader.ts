import type { BusError } from '../core/errors.js'
import type { Frame } from './protocol.js'
import { layoutOf, type Layout } from './shape.js'
import { unreadable, type Natives, type Part } from './snapshot.js'
import { Code, TINY_FRAME } from './tokens.js'

type Members = Record<string, unknown>

const FIRST_REFERENCE = 4

export function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true })
}

/** Room for the bytes of a tiny frame, which a link lends to one reader after another. */
export function createScratch(): DataView {
  return new DataView(new ArrayBuffer(TINY_FRAME))
}

/** Reads back what a `FrameWriter` wrote, in the same order. */
export class FrameReader {
  /** The last value lacks its platform objects, which this thread could not deserialize. */
  unreadable = false
  /** The objects that were moved with the last value, to move again if it is passed on. */
  moved: object[] | undefined = undefined
  /** The frames and bitmaps in the last value, for `closeAll` if nobody gets it. */
  resources: object[] | undefined = undefined
  /** What the last `stamp` read. */
  id = 0
  timestamp = 0
  readonly #frame: Frame
  readonly #view: DataView
  readonly #length: number
  readonly #text: string
  readonly #cargo: unknown[]
  readonly #layouts: Layout[] = []
  readonly #seen: unknown[] = []
  #seenCount = 0
  #natives: object[] | undefined
  #at = 0
  #textAt = 0
  #referenceAt = FIRST_REFERENCE
  #cargoAt = 0

  constructor(frame: Frame, cargo: unknown[], scratch: DataView) {
    const bytes = frame[2]
    if (typeof bytes === 'string') {
      for (let at = 0; at < bytes.length; at++) scratch.setUint8(at, bytes.charCodeAt(at))
    }
    this.#frame = frame
    this.#view = typeof bytes === 'string' ? scratch : new DataView(bytes.buffer)
    this.#length = bytes.length
    this.#text = frame[3]
    this.#cargo = cargo
  }

  get hasMore(): boolean {
    return this.#at < this.#length
  }

  number(): number {
    const code = this.#view.getUint8(this.#at++)
    return code >= Code.Small ? code - Code.Small : this.#wide(code)
  }

  stamp(): void {
    this.id += this.number()
    this.timestamp += this.number()
  }

  value<Value = unknown>(): Value {
    this.unreadable = false
    this.moved = undefined
    this.#seenCount = 0
    return this.#read() as Value
  }

  /** The `CLONE_FAILED` of the last value, if it could not be rebuilt here. */
  failure(tag: string, part: Part): BusError | undefined {
    return this.unreadable ? unreadable(tag, part) : undefined
  }

  #wide(code: Code): number {
    const at = this.#at
    if (code === Code.Float64) {
      this.#at = at + 8
      return this.#view.getFloat64(at, true)
    }
    this.#at = at + (code === Code.Int16 ? 2 : 4)
    return code === Code.Int16 ? this.#view.getInt16(at, true) : this.#view.getInt32(at, true)
  }

  #read(): unknown {
    const code = this.#view.getUint8(this.#at++)
    if (code >= Code.Small) return code - Code.Small
    if (code >= Code.Text) return this.#text.slice(this.#textAt, (this.#textAt += code - Code.Text))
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
      case Code.Reference:
        return this.#reference()
      case Code.NewShape:
      case Code.Object:
        return this.#fill(this.#remember({}), code)
      case Code.Array: {
        const array = this.#remember<unknown[]>([])
        for (let left = this.number(); left > 0; left--) array.push(this.#read())
        return array
      }
      default:
        return this.#readRare(code)
    }
  }

  #readRare(code: Code): unknown {
    switch (code) {
      case Code.LooseArray: {
        const array = this.#remember<unknown[]>([])
        array.length = this.number()
        return this.#fill(array, this.#view.getUint8(this.#at++))
      }
      case Code.Map: {
        const map = this.#remember(new Map())
        for (let left = this.number(); left > 0; left--) map.set(this.#read(), this.#read())
        return map
      }
      case Code.Set: {
        const set = this.#remember(new Set())
        for (let left = this.number(); left > 0; left--) set.add(this.#read())
        return set
      }
      case Code.Date:
        return this.#remember(new Date(this.number()))
      case Code.Repeat:
        return this.#seen[this.number()]
      case Code.Native:
      case Code.NativeWithCause: {
        const index = this.number()
        const native = this.#remember(this.#natives?.[index])
        if (code === Code.NativeWithCause) define(native ?? {}, 'cause', this.#read(), false)
        return native
      }
      default: {
        const natives = (
          code === Code.InlineNatives ? this.#reference() : this.#cargo[this.#cargoAt++]
        ) as Natives | undefined
        this.unreadable = !natives
        this.#natives = natives?.[0]
        if (natives?.[1].length) this.moved = natives[1]
        return this.#read()
      }
    }
  }

  #fill(target: object, code: Code): object {
    const layouts = this.#layouts
    const index =
      code === Code.Object ? this.number() : layouts.push(layoutOf(this.#reference() as string)) - 1
    const { keys, isShadowing } = layouts[index]!
    if (isShadowing) for (const key of keys) define(target, key, this.#read(), true)
    else for (let at = 0; at < keys.length; at++) (target as Members)[keys[at]!] = this.#read()
    return target
  }

  #reference(): unknown {
    return this.#frame[this.#referenceAt++]
  }

  #remember<Value>(value: Value): Value {
    return (this.#seen[this.#seenCount++] = value)
  }
}
