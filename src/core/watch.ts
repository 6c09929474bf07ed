import { onAbort } from './abort.js'
import { checkCount, checkObject, checkSignal } from './checks.js'
import { BusError } from './errors.js'
import { checkEvent, type EventType } from './events.js'
import type { ListenerTable } from './listener-table.js'
import { Role } from './listener.js'
import type { NextOptions, StreamOptions } from './types.js'

/** Passes payloads to `take` until `end` is told of an abort or a close. Gives a remover. */
function watch(
  table: ListenerTable,
  event: EventType,
  name: string,
  signal: AbortSignal | undefined,
  take: (payload: unknown) => void,
  end: (reason: unknown) => void,
): () => void {
  checkEvent(event)
  checkSignal(signal)
  const stop = (): void => {
    remove()
    stopWatchingSignal?.()
  }
  const onEnd = (reason: unknown): void => {
    stop()
    end(reason)
  }
  const remove = table.add(Role.Watcher, event, take, { name }, onEnd)
  const stopWatchingSignal = onAbort(signal, onEnd)
  if (signal?.aborted) onEnd(signal.reason)
  return stop
}

export function next(
  table: ListenerTable,
  event: EventType,
  options: NextOptions = {},
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    checkObject('options', options)
    const take = (payload: unknown): void => {
      stop()
      resolve(payload)
    }
    const stop = watch(table, event, 'next', options.signal, take, reject)
  })
}

export function stream(
  table: ListenerTable,
  event: EventType,
  options: StreamOptions = {},
): AsyncIterableIterator<unknown> {
  checkObject('options', options)
  const { signal, maxQueued = 10_000 } = options
  checkCount('maxQueued', maxQueued)
  // Two stacks make a queue whose every step is cheap; `shift` is not, on a long array.
  let incoming: unknown[] = []
  let outgoing: unknown[] = []
  const readers: ((result: IteratorResult<unknown> | Promise<IteratorResult<unknown>>) => void)[] =
    []
  let overflow: BusError | undefined
  let ended = false
  const finished = { done: true, value: undefined } as const

  const end = (): void => {
    ended = true
    for (const reader of readers.splice(0)) reader(finished)
  }
  const take = (value: unknown): void => {
    if (readers.length) return readers.shift()!({ done: false, value })
    if (incoming.length + outgoing.length < maxQueued) return void incoming.push(value)
    const { tag } = event
    const message = `A stream of "${tag}" fell ${maxQueued} behind. Read faster, or raise maxQueued.`
    overflow = new BusError('QUEUE_FULL', message, { tag })
    stop()
    end()
  }
  const stop = watch(table, event, 'stream', signal, take, end)

  return {
    async next() {
      if (!outgoing.length) [outgoing, incoming] = [incoming.reverse(), outgoing]
      if (outgoing.length && !signal?.aborted) return { done: false, value: outgoing.pop() }
      const error = overflow
      overflow = undefined
      if (error) throw error
      return ended ? finished : new Promise((resolve) => readers.push(resolve))
    },
    async return() {
      incoming = []
      outgoing = []
      overflow = undefined
      stop()
      end()
      return finished
    },
    [Symbol.asyncIterator]() {
      return this
    },
  }
}
