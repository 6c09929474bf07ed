import type { Frame } from './protocol.js'
import type { Natives } from './snapshot.js'
import { Code, ESCAPE } from './tokens.js'

type Members = Record<string, unknown>

export function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true })
}

/** Reads back what a `FrameWriter` wrote, in the same order. */
export class FrameReader {
  /** The last value lacks its platform objects, which this thread could not deserialize. */
  unreadable = false
  /** The objects that were moved with the last value, to move again if it is passed on. */
  moved: object[] | undefined
  readonly #tokens: Float64Array
  readonly #text: string
  readonly #references: unknown[]
  readonly #shapes: string[][]
  /** Shapes with a key such as `__proto__`, which plain assignment would not make an own property. */
  readonly #shadowing: boolean[]
  readonly #cargo: unknown[]
  readonly #seen: unknown[] = []
  #seenCount = 0
  #natives: object[] | undefined
  #at = 0
  #textAt = 0
  #referenceAt = 0
  #cargoAt = 0

  constructor([, tokens, text, references, shapes]: Frame, cargo: unknown[]) {
    this.#tokens = tokens
    this.#text = text
    this.#references = references
    // Keys that have been an object's are interned, and so far quicker to assign to.
    this.#shapes = shapes.map(intern)
    this.#shadowing = shapes.map((keys) => keys.some((key) => key in Object.prototype))
    this.#cargo = cargo
  }

  get hasMore(): boolean {
    return this.#at < this.#tokens.length
  }

  number(): number {
    return this.#tokens[this.#at++]!
  }

  value<Value = unknown>(): Value {
    this.unreadable = false
    this.moved = undefined
    this.#seenCount = 0
    return this.#read() as Value
  }

  #read(): unknown {
    const token = this.#tokens[this.#at++]!
    if (token > ESCAPE) return token
    const code = (ESCAPE - token) | 0
    if (code >= Code.Object) return this.#fill(this.#remember({}), code - Code.Object)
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
      case Code.Reference:
        return this.#references[this.#referenceAt++]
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
        return this.#fill(array, ESCAPE - this.number() - Code.Object)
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
        return this.#remember(new Date(this.#read() as number))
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
          code === Code.InlineNatives
            ? this.#references[this.#referenceAt++]
            : this.#cargo[this.#cargoAt++]
        ) as Natives | undefined
        this.unreadable = !natives
        this.#natives = natives?.[0]
        if (natives?.[1].length) this.moved = natives[1]
        return this.#read()
      }
    }
  }

  #fill(target: object, shape: number): object {
    const keys = this.#shapes[shape]!
    if (this.#shadowing[shape]) for (const key of keys) define(target, key, this.#read(), true)
    else for (let at = 0; at < keys.length; at++) (target as Members)[keys[at]!] = this.#read()
    return target
  }

  #remember<Value>(value: Value): Value {
    return (this.#seen[this.#seenCount++] = value)
  }
}

function intern(keys: string[]): string[] {
  return keys.map((key) => Object.keys({ [key]: 0 })[0]!)
}
