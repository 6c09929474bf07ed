import { onAbort } from './abort.js'
import { check, checkCount } from './checks.js'
import { ItemQueue } from './item-queue.js'
import type { StreamCaller } from './results.js'
import type { CallOptions } from './types.js'

/** A slow reader tells of its progress at least this often, which shows that it is still there. */
const REPORT_MS = 100

/** The caller's end of `requestStream`. It leaves by aborting a signal of its own. */
export function readStream(
  options: CallOptions,
  send: (options: CallOptions, reader: StreamCaller) => void,
): AsyncIterableIterator<unknown> {
  const { ahead = 1024, signal, broadcast } = options
  checkCount('ahead', ahead)
  check(!broadcast, 'broadcast', 'left out of a stream', broadcast)
  const controller = new AbortController()
  let unreported = 0
  let reportedAt = 0

  const abort = (reason?: unknown): void => {
    reader.reject(reason)
    controller.abort(reason)
  }
  const items: ItemQueue = new ItemQueue(abort, () => {
    if (++unreported < ahead / 4 && items.size && Date.now() - reportedAt < REPORT_MS) return
    const count = unreported
    unreported = 0
    reportedAt = Date.now()
    reader.onRead!(count)
  })
  const end = (failure?: [unknown]): void => {
    stopWatchingSignal?.()
    items.clear()
    items.end(failure)
  }
  const reader: StreamCaller = {
    push: (item) => items.push(item),
    resolve: () => end(),
    reject: (error) => end([error]),
  }
  const stopWatchingSignal = onAbort(signal, abort)
  if (signal?.aborted) abort(signal.reason)
  try {
    send({ ...options, ahead, signal: controller.signal }, reader)
  } catch (refusal) {
    reader.reject(refusal)
  }
  return items.iterator()
}
