// A closed host, a removed handler, a cancelled call and a postponed recycling leave no trace. A key
// keeps its thread, and old keys do not hold new ones back. A key's priority is seen in `order.ts`.
import { isOpen } from '../hosts.ts'
import { demandOf, errorsOf, forEachNewRun, mayBeCancelled, nameOf } from './rule.ts'

const demand = demandOf('Rule 6, nothing outlives its cause')

function closedHostsAreGone({ bus, hosts }) {
  for (const { name } of hosts.filter(({ endedAt }) => endedAt)) {
    const isListed = bus.metrics().threads.some(({ host }) => host === name)
    demand(!isListed, () => `the closed host ${name} is still in the metrics`)
  }
}

function closedHostsAreNotBlamed({ hosts, sends }) {
  for (const { name, endedAt } of hosts) {
    for (const send of sends.filter(({ sentAt, to, owner }) => sentAt > endedAt && !to && !owner)) {
      const isBlamed = errorsOf(send).some((it) => it.host === name || it.cause?.host === name)
      demand(!isBlamed, () => `${nameOf(send)} blames ${name}, which had been closed`)
    }
  }
}

const removedHandlersAreGone = forEachNewRun((run) => {
  const { send, handler, thread } = run
  if (send.tag !== 'twins' || thread.host.removedTwin === undefined) return
  const isFirst = send.runs.find((it) => it.handler === handler) === run
  demand(isFirst, () => `${handler} ran ${nameOf(send)} a second time, for its removed twin`)
})

function keysKeepTheirThreads({ runs }) {
  const latest = new Map()
  for (const run of runs) {
    const { send, thread } = run
    // Those go where their handler is.
    if (send.key === undefined || !thread || send.tag === 'twins') continue
    if (thread.host.options.size === 'per-handler') continue
    // A thread that starts or ends runs what it awaits itself, or else its replacement does.
    const isInherited = send.thread?.hasCrashed && send.thread.host === thread.host
    const takesNoWork = run.phase !== 'running' || send.meetsSetup
    if (isInherited || (send.thread === thread && takesNoWork)) continue
    const key = `${send.key} of ${thread.host.name}`
    const home = latest.get(key) ?? thread
    demand(
      home === thread || !(home.inUseAt > run.startedAt),
      () => `the key ${key} went from ${home.name}, which lived on, to ${thread.name}`,
    )
    latest.set(key, thread)
  }
}

function newKeysSpread(world) {
  const [host] = world.hosts
  if (!(host.options.size?.max > 1) || world.isDisturbed || !isOpen(host)) return
  for (const sends of world.spreads) {
    const threads = new Set(sends.map(({ runs }) => runs[0]?.thread))
    demand(
      threads.size > 1,
      () => `${sends.length} slow calls with new keys left a pool at one thread`,
    )
  }
}

function onlyRunningWorkIsKilled({ mishaps, hosts }) {
  if (mishaps.hasTerminated || hosts.some(({ endingAt }) => endingAt)) return
  for (const { thread, isKnownBlocked, open } of mishaps.kills) {
    // A stream that waits for nothing would have ended, had another job not blocked its thread.
    const isHeldUp = ({ reader, behaviour }) => isKnownBlocked && reader && behaviour !== 'wait'
    const hasCause = open.some((send) => mayBeCancelled(send) && !isHeldUp(send))
    demand(hasCause, () => `${thread.name} was killed, though no cancelled handler was running`)
  }
}

/** A thread that could not be recycled does not try again while the reason lasts. */
function callsStallOnce({ steadySpells }) {
  for (const stalls of steadySpells) {
    for (const thread of new Set(stalls.filter(Boolean))) {
      const count = stalls.filter((it) => it === thread).length
      demand(count <= 1, () => `steady calls stalled ${count} times for ${thread.name}`)
    }
  }
}

function nothingIsLeftAtRest({ metrics, runs }) {
  const streams = runs.filter((it) => it.isStream && !it.ended && !it.thread.far.isDead)
  for (const { send } of streams) demand(send.isAbandoned, () => `${nameOf(send)} still runs`)
  demand(!metrics.queued, () => `${metrics.queued} events are still queued`)
  const inFlight = metrics.threads.reduce((sum, it) => sum + it.inFlight, 0)
  demand(inFlight === streams.length, () => `${inFlight} jobs are in flight, not ${streams.length}`)
}

function noWorkerIsLeft({ machine }) {
  for (const { near, name } of machine.threads)
    demand(near.isDead && !near.listenerCount, () => `${name} is left after the close`)
}

export const traces = {
  step: [closedHostsAreGone, removedHandlersAreGone, onlyRunningWorkIsKilled, callsStallOnce],
  rest: [closedHostsAreNotBlamed, keysKeepTheirThreads, newKeysSpread],
}

/** These come last: after any other fault something is left, and that fault says more. */
export const leftovers = { rest: [nothingIsLeftAtRest], closed: [noWorkerIsLeft] }
