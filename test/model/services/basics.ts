// What services promise apart from their numbered rules: calls settle, handles last, and nothing leaks.
import { demandOf } from '../rules/rule.ts'
import { callbacksOf, forEachPair, isAnswered, isBefore, isCutShort, isLossy } from './facts.ts'
import { mayBeLeaving, nameOf } from './facts.ts'

const demand = demandOf('Services')

function nothingIsUncaught({ uncaught }) {
  demand(!uncaught.length, () => `the library threw ${uncaught[0].stack}`)
}

function everyCallSettles({ calls }) {
  for (const call of calls.filter(({ from, isIgnored }) => !from.far.isDead && !isIgnored)) {
    const { end } = call
    demand(end, () => `${nameOf(call)} never settled`)
    demand(/^([A-Z_]+|ok|planned|aborted)$/.test(end), () => `${nameOf(call)} ended in ${end}`)
  }
}

function handlesLast(world) {
  for (const call of world.calls) {
    const { from, owner, through, parent, end, value } = call
    if (!through || !end || from.far.isDead || call.isOfTransaction) continue
    demand(end !== 'ok' || value === through.number, () => `another value answered ${nameOf(call)}`)
    // An argument's handle may go with a call that was cut short, or whose thread was leaving.
    const isInDoubt =
      parent &&
      ((parent.call.end !== 'ok' && isCutShort(parent.call)) ||
        isBefore(owner.tornDownAt, parent.call.endedAt))
    const holds =
      isAnswered(call) || end === 'QUEUE_FULL' || isInDoubt || mayBeLeaving(world, owner)
    demand(holds, () => `the handle of ${nameOf(call)} was lost, with ${end}`)
  }
}

function handlesKeepOrder({ runs }) {
  forEachPair(
    runs.map(({ call }) => call).filter(({ kind }) => kind !== 'client'),
    (a, b) => {
      const isOne =
        a.kind === b.kind && (a.through ? a.through === b.through : a.parent === b.parent)
      demand(!isOne || a.serial < b.serial, () => `${nameOf(a)} passed ${nameOf(b)}`)
    },
  )
}

function callbacksComeBeforeTheEnd(world) {
  for (const run of world.runs) {
    const { call, thread } = run
    const { from, end, endedAt, method, broadcast } = call
    if (from.far.isDead || method === 'peek' || (end !== 'ok' && isCutShort(call))) continue
    const isCutOff = isBefore(from.tornDownAt, endedAt) && !call.isOfTeardown
    const mayLose =
      world.isEnding || isLossy(world) || isCutOff || (broadcast && mayBeLeaving(world, thread))
    for (const { runs } of callbacksOf(world, run)) {
      const holds = runs.length ? isBefore(runs[0].startedAt, endedAt) : mayLose
      demand(holds, () => `${nameOf(call)} ended before its callbacks`)
    }
  }
}

function recyclingsEnd({ recyclings }) {
  for (const { host, isOver } of recyclings)
    demand(isOver, () => `recycle() of ${host.name} never resolved`)
}

/** A thread that has lent nothing idles out, which shows that all has been given back. */
function allIsGivenBack({ hosts, machine }) {
  for (const host of hosts.filter((it) => it.options.size?.max)) {
    const left = machine.threads.filter((it) => it.host === host && !it.far.isDead)
    demand(
      left.length <= host.options.size.min,
      () => `${left.map((it) => it.name)} did not idle out`,
    )
  }
}

export const basics = {
  rest: [
    nothingIsUncaught,
    everyCallSettles,
    handlesLast,
    handlesKeepOrder,
    callbacksComeBeforeTheEnd,
    recyclingsEnd,
    allIsGivenBack,
  ],
  closed: [nothingIsUncaught, (world) => demand(world.isClosed, () => 'close() never resolved')],
}
