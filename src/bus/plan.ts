import type { ListenerTable } from '../core/listener-table.js'
import { ANY_TAG, Role } from '../core/listener.js'
import { Mode } from '../core/results.js'
import { slotFor, slotsWith } from '../hosts/placement.js'
import { RemoteJob } from '../hosts/remote-job.js'
import { RemoteListener } from '../hosts/remote-listener.js'
import { Phase, type WorkerHost } from '../hosts/worker-host.js'
import type { Call } from './call.js'
import { PageJob } from './page-job.js'
import type { RequestCall } from './request-call.js'
import type { Target } from './route.js'

const OBSERVER_LEVEL = -1

/** Gives a call a job for each listener that is to get it, and a ticket for each host it must wait for. */
export function plan(call: Call, scopes: readonly ListenerTable[]): void {
  const { hub, route, tag } = call
  const held = hub.lobby.hostsHolding(call)
  call.busLevel = scopes.length
  for (const table of scopes) addAll(call, table.list(ANY_TAG), OBSERVER_LEVEL, held)
  addAll(call, hub.observers.targets, OBSERVER_LEVEL, held)
  for (let level = 0; level < scopes.length; level++) {
    if (addAll(call, scopes[level]!.list(tag), level, undefined)) return
  }
  addAll(call, route.targets, call.busLevel, held)
  if (!held) return
  if (call.mode === Mode.Request) (call as RequestCall).isUndecided = true
  for (const host of held) call.add(new RemoteJob(call, call.busLevel, host.standIn, undefined))
}

/** Adds the jobs that a ticket stood for. A request's handler is chosen when its last ticket goes. */
export function planHost(call: Call, host: WorkerHost): void {
  for (const target of [...call.hub.observers.targets, ...call.route.targets]) {
    if (!(target instanceof RemoteListener) || target.host !== host) continue
    if (target.role === Role.Handler && call.mode === Mode.Request) continue
    addJobs(call, target, target.role === Role.Observer ? OBSERVER_LEVEL : call.busLevel)
  }
}

/** Adds the first handler that a request has not tried. */
export function planFallback(call: RequestCall): void {
  const lists = [...call.scopes.map((table) => table.list(call.tag)), call.route.targets]
  lists.some((targets, level) => {
    const target = firstHandler(call, targets)
    if (target) addJobs(call, target, level)
    return target
  })
}

export function firstHandler(call: Call, targets: readonly Target[]): Target | undefined {
  const hasJobFor = (target: Target): boolean => call.jobs.some((job) => job.listener === target)
  // A host that closes still owes an answer to the calls that were waiting for it.
  const waitedFor = (target: Target): boolean =>
    target instanceof RemoteListener &&
    target.host.phase === Phase.Running &&
    hasJobFor(target.host.standIn)
  return targets.find(
    (it) => it.role === Role.Handler && !hasJobFor(it) && (isOpenTo(call, it) || waitedFor(it)),
  )
}

/** Says whether a request has found its handler. */
function addAll(
  call: Call,
  targets: readonly Target[],
  level: number,
  held: WorkerHost[] | undefined,
): boolean {
  for (let at = 0; at < targets.length; at++) {
    const target = targets[at]!
    const isChoice = call.mode === Mode.Request && target.role === Role.Handler
    if (held && (isChoice || held.includes((target as RemoteListener).host))) continue
    // A call that is handled before it has any job is on trains to every other thread.
    if (call.isHandled ? target instanceof RemoteListener : !isOpenTo(call, target)) continue
    addJobs(call, target, level)
    if (isChoice) return true
  }
  return false
}

function isOpenTo(call: Call, target: Target): boolean {
  if (!(target instanceof RemoteListener)) return true
  const { host } = target
  return host.admits(call.sender) && (host.phase === Phase.Running || isForOwnSetup(call, target))
}

/** A thread that awaits its own listener while it starts can only be served by itself. */
function isForOwnSetup({ sender, mode }: Call, listener: RemoteListener): boolean {
  const isOwn = sender?.host === listener.host && listener.isOn(sender.slot)
  return isOwn && sender.isStarting && mode !== Mode.Emit
}

function addJobs(call: Call, target: Target, level: number): void {
  if (!(target instanceof RemoteListener)) return call.add(new PageJob(call, level, target))
  const { options, sender, parcel } = call
  const isOnlyHere = parcel.error && sender?.host === target.host && target.isOn(sender.slot)
  if (options?.broadcast && target.role === Role.Handler && !isForOwnSetup(call, target)) {
    for (const slot of slotsWith(target)) call.add(new RemoteJob(call, level, target, slot))
  } else {
    const staysHere = (isOnlyHere && !target.slot) || isForOwnSetup(call, target)
    const slot = staysHere ? sender!.slot : slotFor(target, options?.key)
    call.add(new RemoteJob(call, level, target, slot))
  }
}
