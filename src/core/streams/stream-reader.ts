import { onAbort } from '../../base/abort.js'
import { check, checkCount } from '../../base/checks.js'
import { ItemQueue } from './item-queue.js'
import type { StreamCaller } from '../events/results.js'
import { coalesce } from '../../base/timing.js'
import type { CallOptions } from '../events/types.js'

/** A slow reader tells of its progress at least this often, which shows that it is still there. */
const REPORT_MS = 100

/** How long a planned end waits for a reader that takes nothing. */
export const READER_GRACE_MS = 1000

/** The default of the option `ahead`. */
export const AHEAD = 1024

/** The caller's end of `requestStream`. It leaves by aborting a signal of its own. */
export function readStream(
  options: CallOptions,
  send: (options: CallOptions, reader: StreamCaller) => void,
): AsyncIterableIterator<unknown> {
  const { ahead = AHEAD, signal, broadcast } = options
  checkCount('ahead', ahead)
  check(!broadcast, 'broadcast', 'left out of a stream', broadcast)
  const controller = new AbortController()
  let unreported = 0
  let reportedAt = 0
  let isEnded = false

  const abort = (reason?: unknown): void => {
    reader.reject(reason)
    controller.abort(reason)
  }
  const leave = (): unknown => {
    const wasOpen = !isEnded
    abort()
    return wasOpen && reader.whenLeft?.()
  }
  const report = (): void => {
    const count = unreported
    unreported = 0
    reportedAt = Date.now()
    if (count && !isEnded) reader.onRead!(count)
  }
  // By then the rest of the frame has come, whose first item went straight to the reader.
  const reportIfCaughtUp = coalesce(() => items.size || report())
  const items: ItemQueue = new ItemQueue(leave, () => {
    if (++unreported >= ahead / 4) report()
    else if (!items.size) reportIfCaughtUp()
    else if (Math.abs(Date.now() - reportedAt) >= REPORT_MS) report()
  })
  const end = (failure?: [unknown]): void => {
    isEnded = true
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
