import { onAbort } from '../core/abort.js'
import { BusError } from '../core/errors.js'
import { after } from '../core/timing.js'
import { JobFlag } from '../wire/records.js'
import type { Call } from './call.js'

/** Sets up what can end a call early, and ends the call that it supersedes. */
export function arm(call: Call): void {
  const { hub, tag, relay } = call
  const { signal, timeout, supersede, onProgress } = call.options ?? {}
  if (onProgress) call.flags |= JobFlag.Progress
  if (signal?.aborted) return call.cancel(signal.reason, true)
  if (relay?.abortReason) return call.cancel(relay.abortReason[0], true)
  if (!signal && timeout === undefined && supersede === undefined) return

  call.flags |= JobFlag.Cancellable
  const stopWatchingSignal = onAbort(signal, (reason) => call.cancel(reason, true))
  const stopTimer = after(timeout, () => {
    const message = `"${tag}" timed out after ${timeout} ms.`
    call.cancel(new BusError('TIMEOUT', message, { tag }), false)
  })
  call.disarm = () => {
    stopWatchingSignal?.()
    stopTimer?.()
    if (hub.latest.get(supersede) === call) hub.latest.delete(supersede)
  }
  if (supersede === undefined) return
  const earlier = hub.latest.get(supersede)
  hub.latest.set(supersede, call)
  if (!earlier) return
  const message = `"${earlier.tag}" was superseded by a later call with the key "${supersede}".`
  earlier.cancel(new BusError('SUPERSEDED', message, { tag: earlier.tag }), true)
}
