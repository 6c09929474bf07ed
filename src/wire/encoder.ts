import { describe } from '../base/checks.js'
import { Code } from './tokens.js'

/**
 * Strings are joined into texts of up to this length, and a longer one is a text by itself. A string
 * that the receiver keeps may keep its whole text alive.
 */
const LONGEST_TEXT = 2048

/** Writes primitives as bytes and text. */
export class Encoder {
  protected bytes!: Uint8Array<ArrayBuffer>
  protected view!: DataView
  protected length = 0
  /** The finished texts, the one that is being joined, and the length of them all. */
  protected texts: string[] | undefined = undefined
  protected text = ''
  protected textLength = 0

  constructor(capacity: number) {
    this.allocate(capacity)
  }

  number(value: number): this {
    const at = this.reserve(9)
    // `1 / value` tells -0, which only a double can hold, from 0.
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) {
      this.bytes[at] = Code.Float64
      this.view.setFloat64(at + 1, value, true)
      this.length = at + 9
    } else if (value >= 0 && value < 256 - Code.Small) {
      this.bytes[at] = Code.Small + value
      this.length = at + 1
    } else {
      const isShort = (value << 16) >> 16 === value
      this.bytes[at] = isShort ? Code.Int16 : Code.Int32
      this.view.setInt32(at + 1, value, true)
      this.length = at + (isShort ? 3 : 5)
    }
    return this
  }

  /** Writes a primitive. */
  item(item: unknown): this {
    if (typeof item === 'number') return this.number(item)
    if (typeof item === 'string') {
      const { length } = item
      this.join(item)
      if (length < Code.Small - Code.Text) return this.code(Code.Text + length)
      return this.code(Code.LongText).number(length)
    }
    if (typeof item === 'boolean') return this.code(item ? Code.True : Code.False)
    if (item === undefined) return this.code(Code.Undefined)
    if (item === null) return this.code(Code.Null)
    if (typeof item === 'bigint') return this.code(Code.BigInt).item(`${item}`)
    const cure = typeof item === 'function' ? ', though a service can return remote(it)' : ''
    throw new TypeError(`${describe(item)} cannot be cloned${cure}`)
  }

  protected code(code: number): this {
    const at = this.reserve(1)
    this.bytes[at] = code
    this.length = at + 1
    return this
  }

  /** No string lies across two texts, so a reader can tell by its length which one it is in. */
  protected join(piece: string): void {
    this.textLength += piece.length
    if (this.text.length + piece.length > LONGEST_TEXT) {
      ;(this.texts ??= []).push(this.text)
      this.text = piece
    } else this.text += piece
  }

  protected append(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length)
    this.bytes.set(bytes, at)
    this.length = at + bytes.length
  }

  /** Makes room for this many more bytes, and gives where they go. */
  protected reserve(count: number): number {
    const { bytes, length } = this
    if (length + count > bytes.length) {
      this.allocate(2 * length + count)
      this.bytes.set(bytes.subarray(0, length))
    }
    return length
  }

  protected allocate(capacity: number): void {
    this.bytes = new Uint8Array(capacity)
    this.view = new DataView(this.bytes.buffer)
  }

  protected clearText(): void {
    this.texts = undefined
    this.text = ''
    this.textLength = 0
  }
}
