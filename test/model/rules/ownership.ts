// A call's options are read during the call. Its copy serves every job, fallback and replacement
// thread that needs it.
import { EMITTED, HANDLERS } from '../catalogue.ts'
import { isLarge } from '../payloads.ts'
import { demandOf, errorsOf, forEachNewRun, nameOf } from './rule.ts'

const demand = demandOf('Rule 3, a call owns its data')

const isLoss = (error) => error?.code === 'WORKER_LOST'

/** A buffer that was moved, or is large, may have gone to a free thread for good. So has a `once`. */
const mayGoForGood = ({ isMoved, size, tag }) => isMoved || isLarge(size) || tag === 'first'

function optionsAreReadInTheCall({ reused }) {
  demand(!reused?.lateReads.length, () => `"${reused.lateReads[0]}" was read after its call`)
}

const payloadsArriveAsSent = forEachNewRun(({ isIntact, send, handler }) =>
  demand(isIntact, () => `${handler} got another payload than that of ${nameOf(send)}`),
)

/** All of the model's payloads can be copied. */
function noCopyFails({ sends, reports }) {
  const isFailedCopy = (error) => error?.code === 'CLONE_FAILED'
  for (const send of sends)
    demand(!errorsOf(send).some(isFailedCopy), () => `${nameOf(send)} of ${send.size} had no copy`)
  for (const { error, tag } of reports) demand(!isFailedCopy(error), () => `${tag} had no copy`)
}

/** A thread that ends in order loses only what it had begun. Its replacement gets the rest. */
function heldWorkOutlivesItsThread({ mishaps, hosts, sends, runs, reports }) {
  const { crashedAt, isAbrupt, kills, hasTerminated } = mishaps
  // A thread that an elastic pool fails to start has no replacement.
  const isReplaced =
    !mishaps.hasMissedStart &&
    hosts.every(({ options, endingAt }) => options.restart?.limit > 5 && !endingAt)
  if (!crashedAt.length || isAbrupt || kills.length || hasTerminated || !isReplaced) return
  for (const send of sends.filter((it) => !mayGoForGood(it))) {
    const losses = errorsOf(send).filter(isLoss).length
    demand(losses <= send.runs.length, () => `${nameOf(send)} was lost before it had begun`)
  }
  const excused = sends
    .filter((send) => EMITTED.includes(send.tag) && mayGoForGood(send))
    .reduce((sum, { tag }) => sum + HANDLERS[tag].length * hosts.length, 0)
  const most = excused + runs.filter(({ ended }) => !ended).length
  const reported = reports.filter(({ error, handler }) => isLoss(error) && handler).length
  demand(reported <= most, () => `${reported} emits were reported lost, of ${most} cut short`)
}

export const ownership = {
  step: [optionsAreReadInTheCall, payloadsArriveAsSent],
  rest: [noCopyFails, heldWorkOutlivesItsThread],
}
