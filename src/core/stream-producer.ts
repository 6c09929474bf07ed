import { onAbort } from './abort.js'
import { check, isThenable } from './checks.js'
import { isTurnDue, nextTurn } from './turns.js'

const MOST_BYTES_AHEAD = 4 * 2 ** 20

export interface ItemSink {
  /** Passes an item on to the reader, and gives the bytes of its copy. */
  sendItem(item: unknown): number
  /** No more items will come until some have been read. */
  flushItems?(): void
  /** The handler goes on, after a wait for its reader or for the event loop. */
  resumeItems?(): void
}

/** The items that a handler has made and its reader has not yet read. */
export class Window {
  /** Ends the producer's present wait. */
  wake: ((step?: IteratorResult<unknown>) => void) | undefined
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

/** Runs a handler's iterable to its end, or until the signal aborts, never beyond the window. */
export async function produce(
  reply: unknown,
  window: Window,
  sink: ItemSink,
  signal: AbortSignal,
): Promise<void> {
  const iterator = iteratorOf(await reply)
  const stopWatchingSignal = onAbort(signal, () => window.wake?.())
  let isDone: boolean | undefined
  try {
    while (!signal.aborted) {
      const next = window.isFull ? undefined : iterator.next()
      if (!next) sink.flushItems?.()
      // An abort also ends the wait for an item, which may never come.
      const step =
        next && !isThenable(next)
          ? next
          : await new Promise<IteratorResult<unknown> | undefined>((resolve, reject) => {
              window.wake = resolve
              next?.then(resolve, reject)
              if (signal.aborted) resolve(undefined)
            })
      if ((isDone = step?.done)) return
      if (step) window.add(sink.sendItem(step.value))
      const isDue = isTurnDue(1)
      if (isDue) await nextTurn()
      if (isDue || !next) sink.resumeItems?.()
    }
  } finally {
    stopWatchingSignal!()
    if (!isDone) await iterator.return?.()
  }
}

function iteratorOf(reply: unknown): Iterator<unknown> | AsyncIterator<unknown> {
  const source = Object(reply) as Partial<
    Pick<ReadableStream, 'getReader'> & Iterable<unknown> & AsyncIterable<unknown>
  >
  // A stream's own iterator cannot be cancelled during a read, and WebKit has none.
  const reader = source.getReader?.()
  if (reader) return { next: () => reader.read(), return: () => reader.cancel() as never }
  const iterator = source[Symbol.asyncIterator]?.() ?? source[Symbol.iterator]?.()
  check(iterator, 'the reply to requestStream', 'an iterable, such as a generator', reply)
  return iterator
}

/** Whether a reply that could not be copied was meant for `requestStream`. */
export function isStreamable(reply: unknown): boolean {
  const source = Object(reply) as object
  return (
    Symbol.asyncIterator in source ||
    'getReader' in source ||
    (Symbol.iterator in source && 'next' in source)
  )
}
