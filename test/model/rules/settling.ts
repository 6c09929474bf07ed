// Every call settles, with its own reply or with a cause.
import { isDeepStrictEqual as isSame } from 'node:util'
import { AHEAD, CHANGING, handlersOf, ITEMS } from '../catalogue.ts'
import { isOpen } from '../hosts.ts'
import { isIntact } from '../payloads.ts'
import { demandOf, errorsOf, forEachNewRun, isCutOff, nameOf } from './rule.ts'

const demand = demandOf('Every call settles')

const REFUSALS = ['CLOSED', 'QUEUE_FULL']

const endOf = ({ runs }, handler) => runs.find((run) => run.handler === handler)?.ended
const isOwnError = ({ serial }, error) => error?.message?.endsWith(` ${serial}`)

export function nothingIsUncaught({ uncaught }) {
  demand(!uncaught.length, () => `the library threw ${uncaught[0]?.stack ?? uncaught[0]}`)
}

const nothingStartsLate = forEachNewRun(({ send, startedAt }) =>
  demand(
    send.thread || !(send.quietAt < startedAt),
    () => `${nameOf(send)} started after it had settled`,
  ),
)

function checkStream(send, { value, error }) {
  const length = value === 'whole' ? ITEMS : isOwnError(send, error) ? 3 : send.items?.length
  const made = Array.from({ length }, (_, n) => [send.serial, n])
  demand(isSame(send.items ?? [], made), () => `${nameOf(send)} gave the items ${send.items}`)
  for (const { mostAhead } of send.runs)
    demand(!(mostAhead > AHEAD), () => `${nameOf(send)} ran ${mostAhead} items before its reader`)
}

function checkRequest(send, { value, error }) {
  const isTrue = error || (value?.[1] === send.serial && endOf(send, value[0]) === 'ok')
  demand(isTrue, () => `${nameOf(send)} got the reply ${value}`)
  if (value?.[2] && !send.thread)
    demand(isIntact(value[2], send), () => `${nameOf(send)} got a part of its reply`)
}

function checkDispatch(send, { value, error }) {
  if (error) {
    const isRefusal = REFUSALS.includes(error.code) || (send.to && !send.owing.length)
    return demand(
      isRefusal && (send.thread || !send.runs.length),
      () => `${nameOf(send)}: ${error}`,
    )
  }
  for (const { value: reply, handler } of value.outcomes.filter(({ ok }) => ok)) {
    checkRequest(send, { value: reply })
    const isNamed = send.tag === 'twins' || handler === reply[0]
    demand(isNamed, () => `${nameOf(send)} has the reply of ${reply[0]} for ${handler}`)
  }
  // A `setup` does not wait for hosts that are starting.
  if (CHANGING.includes(send.tag) || send.owner) return
  for (const host of send.owing ?? []) {
    const named = value.outcomes.map((it) => it.handler).filter((it) => it.startsWith(host.name))
    // A host that never started has one outcome for all its handlers.
    const isWhole = isSame(named, [host.name]) || isSame(named, handlersOf(host, send.tag))
    demand(isWhole, () => `${nameOf(send)} has outcomes for [${named}] of ${host.name}`)
  }
}

const CHECKS = {
  request: checkRequest,
  requestStream: checkStream,
  dispatch: checkDispatch,
  dispatchParallel: checkDispatch,
}

function callsSettleTruly(world) {
  const isAnswerable = !world.isDisturbed && world.hosts.every(isOpen)
  for (const send of world.sends) {
    if (send.method === 'emit') continue
    const isExcused = isCutOff(send) || (send.isAbandoned && world.absentReaders.length > 0)
    demand(send.settled.length || isExcused, () => `${nameOf(send)} never settled`)
    if (!send.settled.length) continue
    CHECKS[send.method](send, send.settled[0])
    for (const error of errorsOf(send)) {
      const isKnown = error.code ?? (error === 'aborted' || isOwnError(send, error))
      demand(isKnown, () => `${nameOf(send)} failed with ${error.stack ?? error}`)
      const isFalse = isAnswerable && error.code === 'NO_HANDLER'
      demand(!isFalse, () => `${nameOf(send)} found no handler, though it has one`)
    }
  }
}

function endsResolve({ recyclings, isClosed }) {
  for (const { host, isOver } of recyclings)
    demand(isOver, () => `recycle() of ${host.name} never resolved`)
  demand(isClosed, () => 'close() never resolved')
}

export const settling = {
  step: [nothingStartsLate],
  rest: [callsSettleTruly],
  closed: [endsResolve, callsSettleTruly],
}
