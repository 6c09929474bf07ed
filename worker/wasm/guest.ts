import { describe } from '../../src/core/checks.js'
import type { EventType } from '../../src/core/events.js'
import type { HandlerContext, Messenger } from '../../src/core/types.js'
import { decode, encode, textOf } from './values.js'

type Exports = Record<string, (...args: number[]) => number>

/** The call that the module is in the middle of. */
interface Turn {
  readonly context: HandlerContext
  reply?: unknown
  failure?: Error
}

/** One instance of a module at a time, and the host's side of the ABI. */
export class Guest {
  readonly #module: WebAssembly.Module
  readonly #imports: WebAssembly.Imports
  readonly #events: Map<string, EventType>
  #exports: Exports | undefined
  #memory: WebAssembly.Memory | undefined
  #instantiating: Promise<void> | undefined
  #turn: Turn | undefined
  #messenger: Messenger | undefined
  /** What the module emitted while it started, before it had anywhere to send it. */
  readonly #early: [EventType, unknown][] = []

  constructor(module: WebAssembly.Module, imports: WebAssembly.Imports, events: EventType[]) {
    this.#module = module
    this.#imports = { ...imports, threadbus: { ...imports.threadbus, ...this.#hostFunctions() } }
    this.#events = new Map(events.map((event) => [event.tag, event]))
  }

  instantiate(): Promise<void> {
    return (this.#instantiating ??= this.#start().finally(() => (this.#instantiating = undefined)))
  }

  connect(messenger: Messenger): void {
    this.#messenger = messenger
    for (const [event, payload] of this.#early.splice(0)) messenger.emit(event, payload)
  }

  call(exportName: string, payload: unknown, context: HandlerContext): unknown {
    const exports = this.#exports
    // On the page, an emit from the module can lead straight back here. Few modules are re-entrant.
    if (!exports || this.#turn) {
      const free = exports ? Promise.resolve() : this.instantiate()
      return free.then(() => this.call(exportName, payload, context))
    }
    const [kind, bytes] = encode(payload)
    const { length } = bytes
    const turn: Turn = (this.#turn = { context })
    try {
      const pointer = length && exports.tb_alloc!(length)
      if (length && !pointer)
        turn.failure = new RangeError(`tb_alloc has no room for ${length} bytes`)
      else {
        this.#view(pointer, length).set(bytes)
        exports[exportName]!(kind, pointer, length)
        if (length) exports.tb_free!(pointer, length)
      }
    } catch (error) {
      // The module was cut off in mid-stride, so its memory cannot be trusted again.
      this.#exports = undefined
      throw error
    } finally {
      this.#turn = undefined
    }
    if (turn.failure) throw turn.failure
    return turn.reply
  }

  async #start(): Promise<void> {
    const { exports } = await WebAssembly.instantiate(this.#module, this.#imports)
    this.#memory = [exports, ...Object.values(this.#imports)]
      .flatMap((members) => Object.values(members))
      .find((member) => member instanceof WebAssembly.Memory)
    if (!this.#memory) throw new TypeError('threadbus: the Wasm module must export its memory')
    ;(exports as Exports)._initialize?.()
    this.#exports = exports as Exports
  }

  /** Always made afresh: growing the memory detaches every earlier view. */
  #view(pointer: number, length: number): Uint8Array {
    if (!this.#memory) throw new TypeError('a start function cannot send; export _initialize')
    return new Uint8Array(this.#memory.buffer, pointer >>> 0, length >>> 0)
  }

  #hostFunctions(): Exports {
    const copy = (pointer: number, length: number): Uint8Array =>
      this.#view(pointer, length).slice()
    const functions: Record<string, (turn: Turn | undefined, ...args: number[]) => void> = {
      reply: (turn, kind, pointer, length) => {
        if (turn) turn.reply = decode(kind, copy(pointer, length))
      },
      progress: (turn, kind, pointer, length) => {
        turn?.context.progress(decode(kind, copy(pointer, length)))
      },
      fail: (turn, pointer, length) => {
        const failure = new Error(textOf(copy(pointer, length)))
        if (!turn) throw failure
        turn.failure ??= failure
      },
      emit: (_turn, tagPointer, tagLength, kind, pointer, length) => {
        const tag = textOf(copy(tagPointer, tagLength))
        const event = this.#events.get(tag)
        if (!event) throw new TypeError(`"${tag}" is not in the catalogue`)
        const payload = decode(kind, copy(pointer, length))
        if (this.#messenger) this.#messenger.emit(event, payload)
        else this.#early.push([event, payload])
      },
    }
    // An exception would unwind the module past its own clean-up, so it waits for the call's end.
    const guard = (name: string, ...args: number[]): number => {
      const turn = this.#turn
      try {
        functions[name]!(turn, ...args)
      } catch (cause) {
        const message = `The Wasm module's call of threadbus.${name} failed: ${describe(cause)}`
        if (!turn) throw new Error(message, { cause })
        turn.failure ??= new Error(message, { cause })
      }
      return 0
    }
    return Object.fromEntries(Object.keys(functions).map((name) => [name, guard.bind(this, name)]))
  }
}
