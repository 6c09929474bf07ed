// Questions that several rules ask of a world's record.

export const nameOf = ({ serial, kind, method, from }) =>
  `call ${serial} (${method ?? kind} from ${from.name})`

/** Whether one moment came before another. What never happened comes last. */
export const isBefore = (a, b) => !!a && (!b || a.n < b.n)

/** Its method's own outcome reached the caller. */
export const isAnswered = ({ end }) => end === 'ok' || end === 'planned'

/** Its caller has given up on it, or it has failed for a cause that is not its method's. */
export const isCutShort = (call) =>
  !!call.abortedAt || call.method === 'peek' || (!!call.end && !isAnswered(call))

export const isStream = ({ method }) => method === 'scan' || method === 'peek'

export const mayBeCancelled = ({ timeout, runTimeout, abortedAt, method }) =>
  !!(timeout ?? runTimeout ?? abortedAt) || method === 'peek'

/** A full queue refuses or drops calls of every kind. */
export const isLossy = ({ hosts }) => hosts.some(({ options }) => options.maxQueued)

/** Whether a thread, or the page, may have been ended with no regard for its work. */
export function mayBeLost(world, thread) {
  const { host = thread, hasCrashed } = thread
  const isKilled = world.kills.some((it) => it.thread === thread)
  return hasCrashed || isKilled || host.isTerminated || host.handle?.state === 'failed'
}

export const mayBeRecycled = ({ recyclings }, { host }) =>
  !!host && (!!host.options.recycleAfter || recyclings.some((it) => it.host === host))

/** Whether it may have ended, or be on its way out, for another reason than idling. */
export const mayBeLeaving = (world, thread) =>
  world.isEnding || mayBeLost(world, thread) || mayBeRecycled(world, thread) || thread.host?.isEnded

/** The calls of a run's callback. */
export const callbacksOf = ({ calls }, run) =>
  calls.filter(({ kind, parent }) => kind === 'callback' && parent === run)

/** Calls `check` for each two of a list, the earlier first. */
export function forEachPair(list, check) {
  list.forEach((later, at) => list.slice(0, at).forEach((earlier) => check(earlier, later)))
}
