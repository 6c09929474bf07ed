import { isError } from '../core/classes.js'
import { disposeKey } from '../core/dispose.js'
import type { BusError } from '../core/errors.js'
import type { EventType } from '../core/events.js'
import { discard, own } from '../core/resources.js'
import { Mode, type Caller, type StreamCaller } from '../core/results.js'
import { readStream } from '../core/stream-reader.js'
import type { CallOptions } from '../core/types.js'
import { isGone, ITS_CALL, type Hold, type Ledger, type Target } from './ledger.js'
import { isParcel, pack, unpack } from './parcel.js'

/** A function's result is often ignored. Its failure is then reported, as that of an `emit` is. */
class Watched extends Promise<unknown> {
  declare isAwaited?: boolean

  // oxlint-disable-next-line unicorn/no-thenable
  override then(...reactions: never[]): Promise<never> {
    this.isAwaited = true
    return super.then(...reactions)
  }
}

const extended = new WeakSet<Error>()

/** Throws an error whose stack goes on with the frames that await it, on an engine that knows those. */
async function rethrow(error: unknown, signal: AbortSignal | undefined): Promise<never> {
  // By then the call's promise follows this one, and its caller awaits that.
  for (let hops = 2; hops--;) await undefined
  // These belong to many calls.
  if (isError(error) && error !== signal?.reason && !isGone(error) && !extended.has(error)) {
    const frames = new Error().stack?.match(/\n +at async .*/g) ?? []
    Reflect.set(error, 'stack', [error.stack, ...frames].join(''))
    extended.add(error)
  }
  throw error
}

/**
 * The caller's end of one call. Only its handler knows whether the method is a generator, so its
 * promise can also be read as a stream.
 */
class Invocation implements StreamCaller {
  readonly promise: Promise<unknown>
  declare onRead: (count: number) => void
  declare onLeave?: (reason: unknown) => void
  readonly #options: CallOptions
  readonly #ends: ((ok: boolean) => void)[] = []
  readonly #ledger: Ledger
  #settle!: (value: unknown) => void
  #items: AsyncIterableIterator<unknown> | undefined
  #reader: StreamCaller | undefined
  /** Its arguments hold callbacks or handles, whose calls and claims must come before its end. */
  #hasLent = false
  #isStream = false
  #isAnswered = false

  constructor(
    target: Target,
    event: EventType,
    args: unknown[],
    Kind: typeof Watched | typeof Promise<unknown>,
  ) {
    const { ledger, hold, options } = target
    this.#ledger = ledger
    this.#options = options
    this.promise = new Kind((resolve) => (this.#settle = resolve))
    try {
      if (hold) this.#ends.push(ledger.use(hold))
      const payload = pack(ledger, args, ITS_CALL, this.#ends)
      this.#hasLent = payload !== args
      target.send(options.broadcast ? Mode.Request : Mode.Method, event, payload, options, this)
    } catch (refusal) {
      this.reject(refusal)
    }
  }

  get items(): AsyncIterableIterator<unknown> {
    return (this.#items ??= readStream(this.#options, ({ signal }, reader) => {
      this.#reader = reader
      reader.onRead = this.onRead
      signal!.addEventListener('abort', () => this.onLeave?.(signal!.reason))
      this.promise.then(() => {
        if (!this.#isStream)
          reader.reject(new TypeError('threadbus: this method gave no stream: await it'))
      }, reader.reject)
    }))
  }

  push(item: unknown): void {
    if (this.#isAnswered) return discard(item)
    const reader = this.#becomeStream()
    if (!isParcel(item)) return reader.push(item)
    if (item.length === 1) return this.onRead(1)
    try {
      const borrowed: Hold[] = []
      const [value] = unpack(this.#ledger, item, borrowed)
      const close = (): void => {
        for (const hold of borrowed) this.#ledger.close(hold)
        discard(item)
      }
      own(value, [{ close }])
      reader.push(value)
    } catch (error) {
      this.onLeave!(error)
    }
  }

  resolve(reply: unknown): void {
    if (this.#isAnswered) return
    try {
      if (isParcel(reply)) [reply] = unpack(this.#ledger, reply, [])
    } catch (error) {
      return this.reject(error)
    }
    this.#end(true, reply)
  }

  reject(error: unknown): void {
    if (!this.#isAnswered) this.#end(false, error)
  }

  #becomeStream(): StreamCaller {
    if (!this.#isStream) this.#settle(this.items)
    this.#isStream = true
    return this.#reader!
  }

  #end(ok: boolean, value: unknown): void {
    this.#isAnswered = true
    if (this.#hasLent) this.#ledger.catchUp(() => this.#finish(ok, value))
    else this.#finish(ok, value)
  }

  #finish(ok: boolean, value: unknown): void {
    for (const end of this.#ends) end(ok)
    if (this.#isStream) (this.#reader as Caller)[ok ? 'resolve' : 'reject'](value)
    else this.#settle(ok ? value : rethrow(value, this.#options.signal))
  }
}

const ASYNC_DISPOSE = /* @__PURE__ */ disposeKey('asyncDispose')

export function invoke(
  target: Target,
  event: EventType,
  args: unknown[],
  Kind: typeof Watched | typeof Promise<unknown> = Promise,
): Promise<unknown> {
  const invocation = new Invocation(target, event, args, Kind)
  const result = invocation.promise as Promise<unknown> & Record<PropertyKey, unknown>
  result.next = () => invocation.items.next()
  result.return = result[ASYNC_DISPOSE] = () => invocation.items.return!()
  result[Symbol.asyncIterator] = () => invocation.items
  return result
}

/** Calls a callback, or the handle of a function. */
export function invokeFunction(
  target: Target,
  event: EventType,
  args: unknown[],
): Promise<unknown> {
  const { ledger } = target
  const { isClosed } = target.hold!
  const result = invoke(target, event, args, Watched) as Watched
  ledger.endpoint.flush?.()
  result.catch((error: BusError | undefined) => {
    // It is no fault if the far side has left meanwhile, or if a result that nobody wants is lost.
    const isHarmless = !isClosed && (isGone(error) || `${error?.path}`.startsWith('reply'))
    if (!result.isAwaited && !isHarmless) ledger.endpoint.report(error, event.tag)
  })
  result.isAwaited = false
  return result
}
