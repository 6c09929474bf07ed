// What a thread awaits of itself runs, in `setup`, in a handler and in `teardown`, on any start.
import { demandOf, errorsOf, mayBeCancelled, nameOf } from './rule.ts'

const demand = demandOf('Rule 5, what a thread awaits of itself runs')

function selfCallsRun(world) {
  for (const send of world.sends) {
    const { owner, phase, thread, cause, method, settled, runs, sentAt } = send
    if (!owner || method === 'emit') continue
    const where = `${nameOf(send)}, in a ${phase} of ${owner.name}${thread ? '' : ' by way of the page'}`
    demand(settled.length || owner.far.isDead, () => `${where}, hangs`)
    // Nothing waits for a cancelled handler, and a closing host takes no new work from the page.
    const isUnwanted = (cause && mayBeCancelled(cause)) || (!thread && owner.host.endingAt < sentAt)
    // A close that finds no work does not wait for a start.
    const isCutShort = phase === 'setup' && owner.host.endingAt && owner.phase === 'setup'
    if (world.isDisturbed || isUnwanted || isCutShort) continue
    const codes = errorsOf(send).map(({ code }) => code)
    const hasRun = runs.some((run) => run.thread?.host === owner.host || send.tag !== 'own')
    demand(hasRun, () => `${where}, ran no handler ${codes}`)
  }
}

export const selfCalls = { rest: [selfCallsRun], closed: [selfCallsRun] }
