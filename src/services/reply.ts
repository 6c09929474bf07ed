import { disposeKey } from '../base/dispose.js'

/** What the promise of a call shares with the call. */
export interface Tether {
  /** Somebody has awaited the promise, added a reaction to it or begun to read it. */
  isAwaited: boolean
  items: AsyncIterableIterator<unknown> | undefined
  /** Makes `items`. */
  open(reply: Reply): AsyncIterableIterator<unknown>
}

type Executor = (resolve: (value: unknown) => void, reject: (error: unknown) => void) => void

/** The promise of a call. Only its handler knows whether the method streams, so it can be read as a stream too. */
export class Reply extends Promise<unknown> {
  readonly #tether: Tether

  static {
    // `await` and `then` both read this. A `then` of its own would cost each `await` two microtasks.
    Object.defineProperty(this.prototype, 'constructor', {
      get(this: object) {
        if (#tether in this) this.#tether.isAwaited = true
        return Promise
      },
    })
  }

  constructor(tether: Tether, executor: Executor) {
    super(executor)
    this.#tether = tether
    // Not at load, since the symbol may be polyfilled after that.
    ;(Reply.prototype as unknown as Record<symbol, unknown>)[disposeKey('asyncDispose')] ??=
      this.return
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<unknown> {
    const tether = this.#tether
    tether.isAwaited = true
    return (tether.items ??= tether.open(this))
  }

  next(): Promise<IteratorResult<unknown>> {
    return this[Symbol.asyncIterator]().next()
  }

  return(value?: unknown): Promise<IteratorResult<unknown>> {
    return this[Symbol.asyncIterator]().return!(value)
  }

  throw(error?: unknown): Promise<IteratorResult<unknown>> {
    return this[Symbol.asyncIterator]().throw!(error)
  }
}
