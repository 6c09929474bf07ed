import { onAbort } from '../../base/abort.js'
import { checkCount, checkObject, checkSignal } from '../../base/checks.js'
import { BusError } from '../../base/errors.js'
import { checkEvent, type EventType } from '../events/events.js'
import { ItemQueue } from '../streams/item-queue.js'
import type { ListenerTable } from './listener-table.js'
import { Role } from './listener.js'
import type { NextOptions, StreamOptions } from '../events/types.js'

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
  const items = new ItemQueue(() => stop())
  const take = (payload: unknown): void => {
    if (items.size < maxQueued) return items.push(payload)
    const { tag } = event
    const message = `A stream of "${tag}" fell ${maxQueued} behind. Read faster, or raise maxQueued.`
    stop()
    items.end([new BusError('QUEUE_FULL', message, { tag })])
  }
  const stop = watch(table, event, 'stream', signal, take, () => items.end())
  return items.iterator(() => signal?.aborted)
}
