// The rules for services. Each has checks for when all has `flowed` that needs no time to pass, for the
// world at `rest`, or for when it has `closed`.
import { demandOf } from '../rules/rule.ts'
import { basics } from './basics.ts'
import {
  forEachPair,
  isAnswered,
  isBefore,
  isCutShort,
  isLossy,
  isStream,
  nameOf,
} from './facts.ts'
import { mayBeCancelled, mayBeLeaving, mayBeLost, mayBeRecycled } from './facts.ts'
import { failureOf, TOLD } from './runs.ts'

/** A thread that is due for recycling may take work again after this long. */
const PATIENCE_MS = 1000
/** Leaving a loop waits this long for the generator's `finally`. */
const CLEAN_UP_MS = 1000
/** A thread reads its messages between jobs, so each message on a call's way may cost a job. */
const MOST_JOBS_FIRST = 6

// Rule 1: a call to a callback or a handle is never routed.

function waitsForNoStart(world, demand) {
  if (isLossy(world)) return
  for (const call of world.calls) {
    const { kind, from, owner, runs, end, parent } = call
    if (kind === 'client' || runs.length || end || from.far.isDead || owner.far.isDead) continue
    // Nothing shows that an ignored call has been refused.
    const mayBeRefused =
      owner.tornDownAt || mayBeLeaving(world, owner) || (parent && isCutShort(parent.call))
    demand(
      call.isIgnored && mayBeRefused,
      () => `${nameOf(call)} waits, though ${owner.name} is free`,
    )
  }
}

function keepsItsSendersOrder(world, demand) {
  const runs = world.runs.filter(({ call }) => call.priority === undefined)
  forEachPair(runs, ({ call, thread }, { call: passed, thread: other }) => {
    if (thread !== other || call.from !== passed.from || call.serial < passed.serial) return
    if (call.kind === 'client' && passed.kind === 'client') return
    if (passed.kind === 'client') {
      const { concurrency } = (thread.host ?? thread).options
      if (passed.mayAwaitStart || concurrency || mayBeRecycled(world, thread)) return
      // A generator's run is seen only from its first step on.
      if (isStream(passed) || thread.tornDownAt) return
    }
    // Rule 3 lets what is part of a call pass all that was queued before that call.
    const isOlder = call.parent && isBefore(passed.madeAt, call.parent.startedAt)
    demand(isOlder, () => `${nameOf(call)} passed ${nameOf(passed)} on ${thread.name}`)
  })
}

function isSeenByMiddleware({ scenario, runs }, demand) {
  for (const { call } of scenario.hasMiddleware ? runs : [])
    demand(call.kind === 'client' || call.isSeen, () => `middleware did not see ${nameOf(call)}`)
}

// Rule 2: a thread that is closing or being recycled takes no new outside call.

function nothingFollowsTeardown({ runs }, demand) {
  for (const { call, thread, startedAt } of runs) {
    // The bus cannot tell a call that a thread made just before its teardown from one made in it.
    const isOwn =
      call.from === thread ||
      call.cause?.from === thread ||
      (call.parent && !isBefore(call.parent.call.endedAt, call.madeAt))
    const holds = isOwn || isBefore(startedAt, thread.tornDownAt)
    demand(holds, () => `${nameOf(call)} ran on ${thread.name} after its teardown had begun`)
  }
}

/** The moment since which a run's thread has surely been on its way out, if it has. */
function leavingSince({ thread: { host, recycledAt = [] }, call, startedAt }) {
  const isDraining = (at) => isBefore(at, call.madeAt) && startedAt.time < at.time + PATIENCE_MS
  return isBefore(host?.closedAt, call.madeAt) ? host.closedAt : recycledAt.findLast(isDraining)
}

/** Only the page's calls at a quiet moment are judged: then the bus knows all that the model does. */
function takesOnlyWhatItsWorkMayNeed({ runs, calls, page }, demand) {
  for (const run of runs) {
    const { call, thread } = run
    const { madeAt, parent, burst } = call
    const since = leavingSince(run)
    if (!since || call.from !== page || !call.isAtQuiet || call.cause?.from === thread) continue
    const isOpen = (it) => isBefore(it.madeAt, madeAt) && !isBefore(it.endedAt, madeAt)
    const isUnfinished = (it) =>
      it.isIgnored ? !isBefore(it.runs[0]?.finishedAt, madeAt) || it.late : isOpen(it)
    const open = calls.filter((it) => isBefore(it.madeAt, madeAt) && isUnfinished(it))
    const here = open.filter((it) => it.owner === thread || it.host === thread.host)
    // What a leaving thread sends to its own services counts with the work that it had.
    const isOwnWork = (it) => it.kind === 'client' && (it.from !== page || it.cause)
    const hasEarlyWork = here.some(
      (it) => isBefore((it.burst ?? it).madeAt, since) || isOwnWork(it),
    )
    const awaitsBus =
      open.some((it) => it.from === thread) || here.some((it) => isStream(it) || it.late)
    const isOfItsCall = parent && isOpen(parent.call)
    const isOfBurst = burst && since !== thread.host.closedAt && burst.runs.length
    const isNeeded = (hasEarlyWork && awaitsBus) || isOfItsCall || isOfBurst
    demand(
      call.kind !== 'client' && isNeeded,
      () => `${thread.name} took ${nameOf(call)} on its way out`,
    )
  }
}

function recyclingSplitsNoBurst(world, demand) {
  if (isLossy(world)) return
  for (const call of world.calls.filter((it) => it.burst?.runs.length && it.from === world.page)) {
    const { owner, burst, runs } = call
    const { host, recycledAt } = owner
    if (!recycledAt || isBefore(recycledAt[0], burst.madeAt) || host.options.recycleAfter) continue
    const isExcused = host.isEnded || mayBeLost(world, owner) || burst.parent
    demand(runs.length || isExcused, () => `recycling fell in the burst of ${nameOf(call)}`)
  }
}

function refusesWithClosed(world, demand) {
  if (isLossy(world)) return
  for (const call of world.calls) {
    const { kind, from, owner, end, runs } = call
    if (kind !== 'handle' || !end || runs.length || mayBeLost(world, owner) || from.far.isDead)
      continue
    demand(end === 'CLOSED', () => `${nameOf(call)} was refused with ${end}`)
  }
}

function endsDespiteSteadyCalls({ steadySpells }, demand) {
  for (const { host, method, isOver } of steadySpells)
    demand(isOver, () => `steady calls of a handle kept ${method}() of ${host.name} from ending`)
}

function transactionsFinish(world, demand) {
  if (isLossy(world)) return
  for (const { call, thread } of world.runs.filter((it) => it.call.method === 'transact')) {
    const { from, end, endedAt, isOfTeardown } = call
    if (mayBeCancelled(call) || mayBeLost(world, thread) || mayBeLost(world, from)) continue
    // A thread's end waits for its handlers, and not for what its other code has called.
    const isCutOff =
      [from, thread].some((it) => isBefore(it.tornDownAt, endedAt)) || (world.isEnding && from.host)
    const holds = end === 'ok' || (isCutOff && !isOfTeardown)
    demand(holds, () => `the transaction of ${nameOf(call)} ended in ${end}`)
  }
}

// Rule 3: a call settles when its own work is over.

function passesItsCallersQueue({ backlogs, runs, calls }, demand) {
  for (const { call, until } of backlogs) {
    const { from, madeAt, endedAt, abortedAt, timeout, end } = call
    const [run] = call.runs
    const isOver = (at) => {
      if (end === 'TIMEOUT') return at.time > madeAt.time + timeout
      if (end === 'aborted') return isBefore(abortedAt, at)
      // Order wins if the callbacks' sender has queued something else for that host.
      const isRival = (it) =>
        it !== call &&
        it.from === run.thread &&
        it.host === from.host &&
        isBefore(madeAt, it.madeAt)
      return !!run && isBefore(run.finishedAt, at) && !calls.some(isRival)
    }
    const first = runs.filter(
      ({ call: { behaviour }, thread, startedAt: at }) =>
        behaviour === 'busy' &&
        thread === from &&
        isBefore(at, endedAt) &&
        isBefore(at, until) &&
        isOver(at),
    )
    const describe = () => `${nameOf(call)} waited for ${first.length} queued jobs to end in ${end}`
    demand(first.length <= MOST_JOBS_FIRST, describe)
  }
}

function settlesOnceAborted({ calls }, demand) {
  // A loop that has been left may be waiting for its generator's clean-up.
  for (const call of calls.filter(({ abortedAt, method }) => abortedAt && method !== 'peek'))
    demand(call.end || call.from.far.isDead, () => `${nameOf(call)} goes on after its abort`)
}

function settlesInOrder({ runs }, demand) {
  const isSingle = (call) => !call.broadcast && !isStream(call) && !call.abortedAt
  const answered = runs
    .filter(({ call, finishedAt }) => finishedAt && isAnswered(call) && isSingle(call))
    .sort((a, b) => a.finishedAt.n - b.finishedAt.n)
  forEachPair(answered, (a, b) => {
    if (a.thread !== b.thread || a.call.from !== b.call.from) return
    // On the page, both may be over before the outer call has given its promise.
    if (b.call.cause === a.call) return
    // An async run's answer leaves some microtasks after its end.
    if (a.isAsync !== false && a.finishedAt.move === b.finishedAt.move) return
    const describe = () =>
      `${nameOf(b.call)} settled before ${nameOf(a.call)}, which had ended first`
    demand(isBefore(a.call.endedAt, b.call.endedAt), describe)
  })
}

function leavingAwaitsCleanUp(world, demand) {
  for (const { call, thread, finishedAt } of world.runs) {
    const { method, behaviour, end, madeAt, endedAt, from, timeout, abortedAt } = call
    // A generator that waits for something cannot be ended.
    if (method !== 'peek' || behaviour === 'wait' || end !== 'ok' || timeout || abortedAt) continue
    if (from.far.isDead || mayBeLeaving(world, thread) || mayBeLeaving(world, from)) continue
    const holds = isBefore(finishedAt, endedAt) || endedAt.time - madeAt.time >= CLEAN_UP_MS
    demand(holds, () => `${nameOf(call)} left its loop before the generator's finally`)
  }
}

// Rule 4: a timer judges a thread only after reading what that thread has sent.

function timesOutOnlyLongRuns({ calls, page }, demand) {
  for (const call of calls) {
    const { runs, runTimeout, error } = call
    if (!/ran for over/.test(error?.message) || isStream(call) || call.host === page) continue
    const isLong = ({ startedAt, finishedAt }) =>
      !finishedAt || finishedAt.time - startedAt.time >= runTimeout
    demand(
      runs.some(isLong),
      () => `${nameOf(call)} timed out, though it ran for under ${runTimeout} ms`,
    )
  }
}

function killsOnlyForRunsThatGoOn({ kills, runs }, demand) {
  for (const { thread, isBehind, at } of kills) {
    const goesOn = runs.some((it) => it.thread === thread && !isBefore(it.finishedAt, at))
    demand(goesOn || isBehind, () => `${thread.name} was killed, though all its runs had ended`)
  }
}

// Rule 5: an ignored result has no side effect.

function leavesStreamsAlone(world, demand) {
  for (const { call, thread, touchedAt } of world.runs.filter((it) => it.hasStream)) {
    const { from, late, parent } = call
    demand(
      !touchedAt || isBefore(late?.at, touchedAt),
      () => `the stream of the ignored ${nameOf(call)} was consumed`,
    )
    if (!late || from.far.isDead) continue
    demand(late.end, () => `the late reader of ${nameOf(call)} waits for ever`)
    // A call that fails, or is left, ends its callbacks.
    const isCutOff = parent && (parent.call.end !== 'ok' || parent.call.method === 'peek')
    if (isCutOff || mayBeLeaving(world, thread)) continue
    const holds = late.end === 'ok' && late.items.length === TOLD
    demand(holds, () => `the late reader of ${nameOf(call)} got [${late.items}] and ${late.end}`)
  }
}

function reportsFailuresOnce(world, demand) {
  const { runs, reports, uncaught } = world
  const unhandled = uncaught.find((it) => it?.message?.startsWith('planned'))
  demand(!unhandled, () => `"${unhandled.message}" was an unhandled rejection`)
  demand(
    !reports.some((it) => it.code === 'CLONE_FAILED'),
    () => 'an unwanted result was reported as not copied',
  )
  for (const { call, thread } of runs.filter((it) => it.hasFailed)) {
    const count = reports.filter(({ message }) => message === failureOf(call)).length
    const describe = () => `the failure of ${nameOf(call)} went to onError ${count} times`
    const mayBeSilent = [thread, call.from].some((it) => mayBeLost(world, it) || it.tornDownAt)
    if (call.isIgnored) demand(count === 1 || (!count && mayBeSilent), describe)
    else demand(!count, describe)
  }
}

// Rule 6: `concurrency` counts for the whole thread.

function concurrencyIsTheThreads({ runs }, demand) {
  for (const { call, object, thread, startedAt } of runs.filter((it) => it.object)) {
    const { concurrency = Infinity } = (thread.host ?? thread).options
    const isInProgress = (it) =>
      isBefore(it.startedAt, startedAt) && !isBefore(it.finishedAt, startedAt)
    const others = runs.filter((it) => it.object === object && isInProgress(it))
    const describe = () =>
      `${nameOf(call)} began beside ${others.map((it) => nameOf(it.call))}, under a concurrency of ${concurrency}`
    demand(others.length < concurrency, describe)
  }
}

const RULES = {
  1: { flowed: [waitsForNoStart], rest: [keepsItsSendersOrder, isSeenByMiddleware] },
  2: {
    rest: [
      nothingFollowsTeardown,
      endsDespiteSteadyCalls,
      takesOnlyWhatItsWorkMayNeed,
      recyclingSplitsNoBurst,
      refusesWithClosed,
      transactionsFinish,
    ],
    closed: [nothingFollowsTeardown],
  },
  3: {
    flowed: [settlesOnceAborted],
    rest: [passesItsCallersQueue, settlesInOrder, leavingAwaitsCleanUp],
  },
  4: { rest: [timesOutOnlyLongRuns, killsOnlyForRunsThatGoOn] },
  5: { rest: [leavesStreamsAlone, reportsFailuresOnce], closed: [leavesStreamsAlone] },
  6: { rest: [concurrencyIsTheThreads] },
}

/** With `only`, it checks that one rule. The basics come last, so that a failure names the nearest rule. */
export function checkRules(world, stage, only) {
  for (const rule of only ? [only] : Object.keys(RULES))
    for (const check of RULES[rule][stage] ?? []) check(world, demandOf(`Rule ${rule}`))
  if (!only) for (const check of basics[stage] ?? []) check(world)
}
