import { Role } from '../core/listener.js'
import { Mode } from '../core/results.js'
import type { Copier } from '../wire/index.js'
import { Status } from '../wire/records.js'
import type { Call } from './call.js'
import { HostJob } from './host-job.js'

/** Takes the copy of a planned call's payload for other threads, if any wants one. */
export function pack(call: Call, copier: Copier): void {
  const { jobs, copy, options } = call
  let remote = 0
  for (let at = 0; at < jobs.length; at++) if (jobs[at] instanceof HostJob) remote++
  if (copy.error && call.sender && call.payload === undefined) {
    // The payload never left its worker, so only that thread's listeners can have it.
    const onPage = jobs.filter((job) => !(job instanceof HostJob))
    for (const job of onPage) call.settle(job, Status.Failed, copy.error)
  }
  // A request may yet end up on another handler than its first choice, here or elsewhere.
  const isRequest = call.mode >= Mode.Request
  if (!(remote || (isRequest && call.route.hasRemote))) return
  copy.take(copier, call.payload, call.tag, options?.transfer && movable(call, options.transfer))
  // A long queue should not also keep every sender's object alive.
  if (remote === jobs.length && !isRequest) call.payload = undefined
}

/** What may leave the sender: nothing that the page still needs, and no port that several want. */
function movable(call: Call, transfer: readonly object[]): readonly object[] {
  const { jobs, route, options, mode } = call
  const mayStayHere = mode >= Mode.Request && route.hasLocal && call.placeholders.length
  if (mayStayHere || options?.signal?.aborted) return []
  const places = new Set<object>()
  for (const job of jobs) {
    if (job instanceof HostJob) {
      if (!job.isPlaceholder) places.add(job.slot ?? job)
    } else if (job.listener.role !== Role.Observer) return []
  }
  return places.size > 1 ? transfer.filter((it) => it instanceof ArrayBuffer) : transfer
}
