import { ArrayOfDoubles, FrameReader } from './frame-reader.js'
import { define, put } from './members.js'
import { Code } from './tokens.js'

/** A container that lies across pieces. Each `yield` gives its next member, and it returns itself whole. */
type Container = Generator<undefined, unknown, unknown>

/**
 * Rebuilds one value from its pieces. All that lies within one piece is read as in any frame, and
 * only the few containers that a cut runs through are read member by member.
 */
export class PieceReader extends FrameReader {
  /** The outermost comes first. */
  #open: Container[] = []
  #whole: unknown

  /** Reads the piece that is loaded. `opens` are the offsets of the containers that it leaves open. */
  add(opens: number[], isWanted: boolean): void {
    this.readPreamble()
    if (!isWanted || this.trouble) return this.#skip()
    const open = this.#open
    const start = this.at
    let opened = 0
    while (this.at < this.end) {
      let member: unknown
      if (this.at - start === opens[opened]) {
        opened++
        open.push(this.#container())
      } else member = this.read()
      for (let step; (step = open.at(-1)?.next(member))?.done; open.pop()) member = step.value
      if (!open.length) this.#whole = member
    }
  }

  override value<Value>(): Value {
    if (this.#open.length) throw new Error('a piece of a value is missing')
    return this.finish(this.#whole)
  }

  /** Lets go of what has been built. */
  #skip(): void {
    this.#open = []
    this.seen.length = 0
  }

  #container(): Container {
    const code = this.#byte()
    if (code === Code.Encoded) return this.#encoded()
    if (code === Code.Instance)
      return this.#fields(this.make(code, this.reserve(), this.read()) ?? {}, 1)
    if (code === Code.Dictionary) return this.#fields(this.remember({}), 0)
    const count = this.number()
    if (code === Code.Array) return this.#elements(this.remember(Array<unknown>(count)))
    if (code === Code.Doubles) return this.#doubles(this.remember(new ArrayOfDoubles(count)))
    return this.#list(code, count)
  }

  #byte(): Code {
    return this.view.getUint8(this.at++)
  }

  *#encoded(): Container {
    return this.make(Code.Encoded, this.reserve(), this.read(), yield)
  }

  /** An object that is cut is always a `Dictionary`, whose code may be among the `unread` bytes. */
  *#fields(target: object, unread: number): Container {
    this.at += unread
    for (const key of this.layout().keys) put(target, key, yield)
    for (let key; (key = yield) !== undefined;) put(target, key as string, yield)
    return target
  }

  *#elements(array: unknown[]): Container {
    for (let at = 0; at < array.length; at++) array[at] = yield
    return array
  }

  /** Each piece but the last has them up to its end, and the next begins with an empty member. */
  *#doubles(array: number[]): Container {
    for (let from = 0; ; yield) {
      const to = Math.min(array.length, from + ((this.end - this.at) >> 3))
      this.readDoubles(array, from, to)
      if ((from = to) === array.length) return array
    }
  }

  *#list(code: Code, count: number): Container {
    if (code === Code.Map) {
      const map = this.remember(new Map())
      for (; count > 0; count -= 2) map.set(yield, yield)
      return map
    }
    if (code === Code.Set) {
      const set = this.remember(new Set())
      for (; count > 0; count--) set.add(yield)
      return set
    }
    if (code === Code.Error) {
      const error = this.make(code, this.reserve(), yield)
      if (count > 1) define(error ?? {}, 'cause', yield, false)
      return error
    }
    const array = this.remember(Array<unknown>((yield) as number))
    for (; count > 1; count -= 2) put(array, (yield) as string, yield)
    return array
  }
}
