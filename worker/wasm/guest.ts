import { describe, isObject } from '../../src/base/checks.js'
import type { EventType } from '../../src/core/events/events.js'
import type { HandlerContext, Messenger } from '../../src/core/events/types.js'
import type { Registry } from '../types.js'
import { answerOf, type Answer } from './answer.js'
import { instantiate, type Functions, type Instance } from './instance.js'
import { GuestMemory } from './memory.js'
import type { WasmOptions } from './types.js'
import { bytesOf, decode, jsonOf, Kind, textOf } from './values.js'

/** The handler that the module is in the middle of, or its start. */
class Call {
  reply: unknown = undefined
  /** The first thing that went wrong. */
  failure: Error | undefined = undefined
  /** The latest message given to `fail`, which explains a trap that follows. */
  message: string | undefined = undefined
  /** To its latest `request`. */
  answer: Answer | undefined = undefined
  /** The context's, kept because a loop asks in every round. */
  isCancelled: (() => boolean) | undefined = undefined

  constructor(readonly context?: HandlerContext) {}
}

/** One instance of a module at a time, and the host's side of the ABI. */
export class Guest {
  readonly #module: WebAssembly.Module
  readonly #options: WasmOptions
  readonly #events: Map<string, EventType>
  #instance: Instance | undefined
  #starting: Promise<void> | undefined
  #call: Call | undefined
  #memory = new GuestMemory()
  #messenger: Messenger | undefined
  /** What the module emitted while it started, before it had anywhere to send it. */
  readonly #early: [EventType, unknown][] = []

  constructor(module: WebAssembly.Module, options: WasmOptions, events: EventType[]) {
    this.#module = module
    this.#options = options
    this.#events = new Map(events.map((event) => [event.tag, event]))
  }

  start(): Promise<void> {
    return (this.#starting ??= this.#instantiate().finally(() => (this.#starting = undefined)))
  }

  connect(messenger: Messenger): void {
    this.#messenger = messenger
    for (const [event, payload] of this.#early.splice(0)) messenger.emit(event, payload)
  }

  handle(exportName: string, payload: unknown, context: HandlerContext): unknown {
    const instance = this.#instance
    // On the page, an emit from the module can lead straight back here. Few modules are re-entrant.
    if (!instance || this.#call) return this.#handleLater(exportName, payload, context)
    const { exports } = instance
    const raw = bytesOf(payload)
    const kind = raw ? Kind.Bytes : payload === undefined ? Kind.None : Kind.Json
    const bytes = kind === Kind.Json ? jsonOf(payload, "a Wasm handler's payload") : raw
    const length = bytes ? bytes.length : 0
    const call = (this.#call = new Call(context))
    try {
      const pointer = length && exports.tb_alloc!(length)
      if (pointer) {
        this.#memory.write(pointer, bytes!)
        exports[exportName]!(kind, pointer, length)
        exports.tb_free!(pointer, length)
      } else if (length) call.failure = new RangeError(`tb_alloc has no room for ${length} bytes`)
      else exports[exportName]!(kind, 0, 0)
    } catch (error) {
      // The module was cut off in mid-stride, so its memory cannot be trusted again.
      this.#instance = undefined
      throw explain(error, call)
    } finally {
      this.#call = undefined
      instance.builtIn?.flush()
    }
    if (call.failure) throw call.failure
    return call.reply
  }

  #handleLater(exportName: string, payload: unknown, context: HandlerContext): Promise<unknown> {
    const free = this.#instance ? Promise.resolve() : this.start()
    return free.then(() => this.handle(exportName, payload, context))
  }

  async #instantiate(): Promise<void> {
    const call = (this.#call = new Call())
    let instance: Instance | undefined
    this.#memory = new GuestMemory()
    try {
      instance = await instantiate(this.#module, this.#imports(), this.#memory, this.#options)
      await instance.initialize()
    } catch (error) {
      throw explain(error, call)
    } finally {
      this.#call = undefined
      instance?.builtIn?.flush()
    }
    if (call.failure) throw call.failure
    this.#instance = instance
  }

  #imports(): Functions {
    const memory = this.#memory
    // An exception would unwind the module past its own clean-up, so it waits for the call's end.
    const guarded =
      (name: string, run: (call: Call, ...args: number[]) => number | void): Functions[string] =>
      (a, b, c, d, e, f) => {
        // A module can also be entered from outside, through a table that it imports.
        const call = this.#call ?? new Call()
        let result: number | void = 0
        try {
          result = run(call, a, b, c, d, e, f)
        } catch (cause) {
          const message = `The Wasm module's call of threadbus.${name} failed: ${describe(cause)}`
          call.failure ??= new Error(message, { cause })
        }
        if (call !== this.#call && call.failure) throw call.failure
        return result ?? 0
      }
    return {
      reply: guarded('reply', (call, kind, pointer, length) => {
        call.reply = decode(kind, memory.read(pointer, length))
      }),
      progress: guarded('progress', (call, kind, pointer, length) => {
        call.context?.progress(decode(kind, memory.read(pointer, length)))
      }),
      fail: guarded('fail', (call, pointer, length) => {
        call.message = textOf(memory.read(pointer, length))
        // A module that passes on the error of its request keeps that error's class and code.
        const error = call.answer?.error
        call.failure ??= error?.message === call.message ? error : new Error(call.message)
      }),
      emit: guarded('emit', (_call, tagPointer, tagLength, kind, pointer, length) => {
        const event = this.#eventOf(memory.read(tagPointer, tagLength))
        const payload = decode(kind, memory.read(pointer, length))
        if (this.#messenger) this.#messenger.emit(event, payload)
        else this.#early.push([event, payload])
      }),
      request: guarded('request', (call, tagPointer, tagLength, kind, pointer, length, timeout) => {
        call.answer = answerOf(() => {
          const event = this.#eventOf(memory.read(tagPointer, tagLength))
          return this.#request(event, decode(kind, memory.read(pointer, length)), timeout)
        })
        return call.answer.kind
      }),
      // The module fetches it, since to call `tb_alloc` from here would re-enter the module.
      answer: guarded('answer', (call, pointer, room) => {
        if (!call.answer) throw new TypeError('this handler has made no request')
        const { bytes } = call.answer
        if (bytes.length && bytes.length <= room >>> 0) memory.write(pointer, bytes)
        return bytes.length
      }),
      is_cancelled: () => {
        const call = this.#call
        return call?.context && (call.isCancelled ??= call.context.isCancelled)() ? 1 : 0
      },
    }
  }

  #eventOf(bytes: Uint8Array): EventType {
    const tag = textOf(bytes)
    const event = this.#events.get(tag)
    if (!event) throw new TypeError(`"${tag}" is not in the catalogue`)
    return event
  }

  #request(event: EventType, payload: unknown, timeout: number): unknown {
    const registry = this.#messenger as Partial<Registry> | undefined
    if (!registry?.requestSync)
      throw new TypeError(
        "threadbus: a Wasm module can make a request only once a worker's registry has registered it",
      )
    return registry.requestSync(event, payload, timeout < 0 ? undefined : { timeout })
  }
}

/** Gives what cut a call short the best message that is known. */
function explain(error: unknown, { message }: Call): unknown {
  if (message && error instanceof WebAssembly.RuntimeError) {
    // The engine's own words and the module's frames stay in the stack.
    return Object.assign(error, { stack: `${error.name}: ${message}\n${error.stack}`, message })
  }
  if (isObject(error) && error.code === 'ERR_WASI_NOT_STARTED') {
    const cure = 'threadbus: give a WASI as the option { wasi: () => new WASI(…) }, not in imports'
    return new TypeError(cure, { cause: error })
  }
  return error
}
