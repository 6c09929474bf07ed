import { Role } from '../core/handlers/listener.js'
import { Mode } from '../core/events/results.js'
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
  const { mayChoose } = call
  if (!(remote || (mayChoose && call.route.remoteCount))) return
  copy.take(
    copier,
    call.payload,
    call.tag,
    options?.transfer && mayMove(call) ? options.transfer : undefined,
  )
  // A long queue should not also keep every sender's object alive.
  if (remote === jobs.length && !mayChoose) call.payload = undefined
}

/** Nothing leaves the sender if the page still needs it, or if nobody is to get it. */
function mayMove({ jobs, route, options, mode, placeholders }: Call): boolean {
  const mayStayHere = mode >= Mode.Request && route.hasLocal && !options!.to && placeholders.length
  if (mayStayHere || options!.signal?.aborted) return false
  return jobs.every((job) => job instanceof HostJob || job.listener.role === Role.Observer)
}
