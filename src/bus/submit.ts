import { check, isObject, isThenable } from '../core/checks.js'
import { envelopeOf } from '../core/envelope.js'
import type { ListenerTable } from '../core/listener-table.js'
import { Role } from '../core/listener.js'
import { Mode } from '../core/results.js'
import type { SendOptions } from '../core/types.js'
import type { Job } from '../hosts/job.js'
import { RemoteJob } from '../hosts/remote-job.js'
import { Status } from '../wire/records.js'
import { Call } from './call.js'
import { arm } from './cancellation.js'
import { tryExpress } from './express.js'
import type { Hub } from './hub.js'
import { plan } from './plan.js'
import { RequestCall } from './request-call.js'
import { SerialCall } from './serial-call.js'

export function createCall(
  hub: Hub,
  mode: Mode,
  event: { tag: string; version: number },
  payload: unknown,
  options: SendOptions | undefined,
): Call {
  const route = hub.route(event.tag)
  if (mode === Mode.Request) return new RequestCall(hub, route, mode, event, payload, options)
  if (mode === Mode.Serial) return new SerialCall(hub, route, mode, event, payload, options)
  return new Call(hub, route, mode, event, payload, options)
}

/** The way onto the bus for every event, from any thread. It throws only before any handler runs. */
export function submit(call: Call, scopes: readonly ListenerTable[]): void {
  const { hub, route } = call
  hub.guard.enter(call.tag, call.depth, call.mode === Mode.Emit && hub.pending.size > 0)
  try {
    const passes = !hub.middleware.length || passesMiddleware(call)
    const mayRide = passes && call.mode === Mode.Emit && !scopes.length
    const hasRidden = (call.isHandled = mayRide && tryExpress(call))
    const isOver = hasRidden && !route.hasLocal && !hub.observers.hasLocal
    if (passes && !isOver) {
      if (call instanceof RequestCall) call.scopes = scopes
      plan(call, scopes)
      checkRoom(call)
    }
    route.dispatched++
    route.lastDispatchAt = call.timestamp
    if (isOver) return
    if (!passes) {
      route.blocked++
      return call.block()
    }
    pack(call)
    if (call.options || call.relay) arm(call)
    call.launch()
  } finally {
    hub.guard.leave()
  }
}

function passesMiddleware(call: Call): boolean {
  const { hub, parcel } = call
  for (const { middleware } of hub.middleware) {
    try {
      const verdict = middleware(envelopeOf(call, call.payload))
      if (verdict === false) return false
      if (isThenable(verdict)) reportLateVerdict(call, verdict)
      if (!isObject(verdict) || !('payload' in verdict) || verdict.payload === call.payload)
        continue
      call.payload = verdict.payload
      parcel.snapshot = parcel.error = undefined
      parcel.disown()
    } catch (error) {
      hub.report(error, 'main', call.tag)
      return false
    }
  }
  return true
}

/** The event has passed by then. An async logger loses nothing by that, but an async filter must hear. */
function reportLateVerdict({ hub, tag }: Call, promise: PromiseLike<unknown>): void {
  promise
    .then((verdict) => {
      check(
        verdict !== false && !('payload' in Object(verdict)),
        'middleware',
        'synchronous',
        promise,
      )
    })
    .then(undefined, (error) => hub.report(error, 'main', tag))
}

function checkRoom(call: Call): void {
  const { hub, jobs, options } = call
  for (let at = 0; at < jobs.length; at++) {
    const job = jobs[at]
    if (!(job instanceof RemoteJob)) continue
    const { host } = job.listener
    if (host.settings.overflow !== 'reject' || !host.scheduler.isFull) continue
    const isWaitingHere = (it: Job): boolean =>
      !!it.list && (it as RemoteJob).listener.host === host
    if (hub.latest.get(options?.supersede)?.jobs.some(isWaitingHere)) continue
    hub.lobby.leave(call)
    throw host.scheduler.fullError(call.tag)
  }
}

/** Takes the copy for other threads, if any wants one. */
function pack(call: Call): void {
  const { hub, jobs, parcel, options } = call
  let remote = 0
  for (let at = 0; at < jobs.length; at++) if (jobs[at] instanceof RemoteJob) remote++
  if (parcel.error && call.sender) {
    // The payload never left its worker, so only that thread's listeners can have it.
    const onPage = jobs.filter((job) => !(job instanceof RemoteJob))
    for (const job of onPage) call.settle(job, Status.Failed, parcel.error)
  }
  // A request may yet end up on another handler than its first choice, here or elsewhere.
  const isRequest = call.mode === Mode.Request
  if (!(remote || (isRequest && call.route.hasRemote)) || parcel.snapshot || parcel.error) return
  try {
    const transfer = options?.transfer && movable(call, options.transfer)
    parcel.snapshot = hub.copier.take(call.payload, call.tag, 'payload', transfer)
  } catch (error) {
    parcel.error = error
  }
  // A long queue should not also keep every sender's object alive.
  if (remote === jobs.length && !isRequest) call.payload = undefined
}

/** What may leave the sender: nothing that the page still needs, and no port that several want. */
function movable(call: Call, transfer: readonly object[]): readonly object[] {
  const { jobs, route, options } = call
  const mayStayHere = call instanceof RequestCall && call.isUndecided && route.hasLocal
  if (mayStayHere || options?.signal?.aborted) return []
  const places = new Set<object>()
  for (const job of jobs) {
    if (job instanceof RemoteJob) {
      if (!job.isTicket) places.add(job.slot ?? job)
    } else if (job.listener.role !== Role.Observer) return []
  }
  return places.size > 1 ? transfer.filter((it) => it instanceof ArrayBuffer) : transfer
}
