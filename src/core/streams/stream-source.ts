import { check } from '../../base/checks.js'
import { isCloneable } from '../../base/resources.js'
import { platformClassOf } from '../../base/classes.js'

/** Whatever a stream's handler returned, read and ended in one way. */
export interface StreamSource {
  /** Whether an item may be a promise, which `for await` waits for. */
  readonly isSync?: boolean
  next(): IteratorResult<unknown> | PromiseLike<IteratorResult<unknown>>
  /** Ends it early, even while a `next` is pending. */
  cancel(): unknown
  /** Lets go of it, however it has ended. */
  release?(): void
}

interface NodeStream {
  pipe: unknown
  destroy(): void
}

type Reply = Partial<
  Pick<ReadableStream, 'getReader'> & Iterable<unknown> & AsyncIterable<unknown> & NodeStream
>

export function sourceOf(reply: unknown): StreamSource {
  const source = Object(reply) as Reply
  // A web stream's own iterator cannot be cancelled during a read, and WebKit has none.
  const reader = source.getReader?.()
  if (reader) {
    return {
      next: () => reader.read(),
      cancel: () => reader.cancel(),
      release: () => reader.releaseLock(),
    }
  }
  const asyncIterator = source[Symbol.asyncIterator]?.()
  const iterator = asyncIterator ?? source[Symbol.iterator]?.()
  check(iterator, 'the reply to requestStream', 'an iterable, such as a generator', reply)
  return {
    isSync: !asyncIterator,
    next: () => iterator.next(),
    cancel() {
      // A Node stream's iterator destroys it only between two reads.
      if (source.pipe) source.destroy?.()
      return iterator.return?.()
    },
  }
}

/** Whether a reply is a source of items, as opposed to a value. */
export function isStreamable(reply: unknown): boolean {
  const source = Object(reply) as Reply
  if ('getReader' in source) return true
  // A proxy of another language's dictionary may throw if `in` asks it for a symbol.
  const isAsync = !!source[Symbol.asyncIterator]
  if ('next' in source) return isAsync || !!source[Symbol.iterator]
  if (!isAsync) return false
  // A directory of the file system can be iterated, and yet is a value that the platform copies.
  return !(platformClassOf(Object.getPrototypeOf(source)) && isCloneable(source))
}
