// Recycling, idling out and closing lose nothing, and never fall between the jobs of one event.
import { demandOf, errorsOf, forEachNewRun, isCutOff, nameOf } from './rule.ts'

const demand = demandOf('Rule 4, a planned end loses nothing')

const hadMishap = ({ mishaps }) =>
  mishaps.crashedAt.length > 0 || mishaps.kills.length > 0 || mishaps.hasTerminated

function nothingIsLost(world) {
  if (hadMishap(world)) return
  const closingAt = Math.min(...world.hosts.map(({ endingAt = Infinity }) => endingAt))
  for (const send of world.sends) {
    const { tag, method, thread, isMoved, isAbandoned, sentAt } = send
    // A buffer that went to a handler that had just been removed cannot come back.
    if ((isMoved && tag === 'twins') || isCutOff(send)) continue
    const codes = errorsOf(send).map(({ code }) => code)
    demand(!codes.includes('WORKER_LOST'), () => `${nameOf(send)} was lost`)
    // A close may come before a worker's call has arrived, or before the turn of a dispatch.
    if (sentAt > closingAt || thread || method === 'dispatch' || isAbandoned) continue
    demand(!codes.includes('CLOSED'), () => `${nameOf(send)} was cut short by a later close`)
  }
  for (const { error, tag } of world.reports)
    demand(error?.code !== 'WORKER_LOST', () => `a loss was reported for ${tag}: ${error.message}`)
}

/** Where one thread takes all the jobs of an event, its replacement takes none of them. */
const eventsStayWhole = forEachNewRun(({ send, thread }, world) => {
  if (!thread || hadMishap(world) || send.tag === 'twins') return
  const { size = 1 } = thread.host.options
  if (size === 'per-handler' || (size !== 1 && send.key === undefined)) return
  const first = send.runs.find((run) => run.thread?.host === thread.host).thread
  demand(
    first === thread,
    () => `${nameOf(send)} began on ${first.name} and went on on ${thread.name}`,
  )
})

export const plannedEnds = {
  step: [eventsStayWhole],
  rest: [nothingIsLost],
  closed: [nothingIsLost],
}
