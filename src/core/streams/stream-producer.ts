import { onAbort } from '../../base/abort.js'
import { checkObject, isThenable } from '../../base/checks.js'
import { sourceOf } from './stream-source.js'
import { isTurnDue, nextTurn } from '../../transports/turns.js'

const MOST_BYTES_AHEAD = 4 * 2 ** 20

export interface ItemSink {
  /** Passes an item on to the reader, and gives the bytes of its copy. */
  sendItem(item: unknown): number
  /** No more items will come until some have been read. */
  flushItems?(): void
  /** The handler goes on, after a wait for its reader or for the event loop. */
  resumeItems?(): void
  /** Asks the source for an item, by calling `next`. */
  around?<Step>(next: () => Step): Step
}

/** The items that a handler has made and its reader has not yet read. */
export class Window {
  /** Ends the producer's present wait. */
  wake: (() => void) | undefined
  /** The last answer of an async source. A generator cannot be ended until it has kept that promise. */
  lastStep: PromiseLike<unknown> | undefined
  readonly #ahead: number
  readonly #sizes: number[] = []
  #bytes = 0
  #early = 0

  constructor(ahead: number) {
    this.#ahead = ahead
  }

  get isFull(): boolean {
    return this.#sizes.length >= this.#ahead || this.#bytes >= MOST_BYTES_AHEAD
  }

  add(bytes: number): void {
    // A reader on this thread may have taken it already.
    if (this.#early) return void this.#early--
    this.#sizes.push(bytes)
    this.#bytes += bytes
  }

  onRead(count: number): void {
    const { isFull } = this
    this.#early = Math.max(0, count - this.#sizes.length)
    for (const bytes of this.#sizes.splice(0, count)) this.#bytes -= bytes
    if (isFull) this.wake?.()
  }
}

/**
 * Runs a handler's iterable to its end, or until the signal aborts, never beyond the window.
 * It reads and ends the iterable as `for await` does.
 */
export async function produce(
  reply: unknown,
  window: Window,
  sink: ItemSink,
  signal: AbortSignal,
): Promise<void> {
  const source = sourceOf(await reply)
  const stopWatchingSignal = onAbort(signal, () => window.wake?.())
  // An abort also ends the wait for an item, which may never come.
  const wait = <Value>(pending?: PromiseLike<Value>): Promise<Value | void> =>
    new Promise((resolve, reject) => {
      window.wake = resolve
      pending?.then(resolve, reject)
      if (signal.aborted) resolve()
    })
  let mustCancelOnError = true
  try {
    while (!signal.aborted) {
      const { isFull } = window
      if (isFull) {
        sink.flushItems?.()
        await wait()
      } else {
        // A source whose `next` fails has ended by itself.
        mustCancelOnError = false
        const next = sink.around ? sink.around(source.next) : source.next()
        const step = isThenable(next) ? await wait((window.lastStep = next)) : next
        if (!signal.aborted) checkObject("an iterator's result", step)
        mustCancelOnError = true
        if (step?.done) return
        let item = step?.value
        if (source.isSync && isThenable(item)) item = await wait(item)
        if (!signal.aborted) window.add(sink.sendItem(item))
      }
      const isDue = isTurnDue(1)
      if (isDue) await nextTurn()
      if (isDue || isFull) sink.resumeItems?.()
    }
    mustCancelOnError = false
    await source.cancel()
  } catch (error) {
    try {
      if (mustCancelOnError) await source.cancel()
    } catch {
      // The first error is the one that explains the end.
    }
    throw error
  } finally {
    stopWatchingSignal!()
    source.release?.()
  }
}
