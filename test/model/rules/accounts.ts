// A handler runs at most once for an event, and nothing is lost in silence.
import { EMITTED, HANDLERS } from '../catalogue.ts'
import { isOpen } from '../hosts.ts'
import { demandOf, forEachNewRun, nameOf } from './rule.ts'

const demand = demandOf('A handler runs once, fails or is dropped')

const nothingRunsTwice = forEachNewRun((run, _world, spent) => {
  const { send, handler, thread } = run
  const rivals = send.runs.filter(
    (it) => it.handler === handler || send.method.startsWith('request'),
  )
  demand(rivals.length === 1, () => `${nameOf(send)} ran ${rivals.map((it) => it.handler)}`)
  demand(send.isAccepted !== false, () => `${nameOf(send)} was refused, and ran`)
  demand(!send.to || send.to === thread?.host, () => `${nameOf(send)} ran outside ${send.to.name}`)
  if (!handler.endsWith('/first0')) return
  demand(!spent.has(handler), () => `the once handler ${handler} ran again`)
  spent.set(handler, true)
})

/** Without middleware, the model cannot see when a worker's emit arrives, or whether it does. */
function debtsOf(world, send) {
  if (send.owing) return send
  const isSure = !world.isDisturbed && world.hosts.every(isOpen)
  return { owing: isSure ? world.hosts : [], optional: isSure ? [] : world.hosts }
}

/** Reports name no single event, so emits are balanced by tag. */
function everyEmitIsAccountedFor(world) {
  for (const tag of EMITTED) {
    const each = HANDLERS[tag].length
    const sends = world.sends.filter((send) => send.tag === tag && send.isAccepted !== false)
    let [missing, doubtful] = [0, 0]
    for (const send of sends) {
      const { owing, optional } = debtsOf(world, send)
      const successes = send.runs.filter(({ ended }) => ended === 'ok')
      const owed = successes.filter(({ thread }) => owing.includes(thread.host))
      missing += owing.length * each - owed.length
      // A success that the bus never heard of, or heard of too late, is rightly given as a failure.
      const unheard = owed.filter(({ heardAt }) => tag === 'cancellable' || !heardAt)
      doubtful += optional.length * each + unheard.length
    }
    const reported = world.reports
      .filter((report) => report.tag === `m.${tag}` && report.handler)
      .reduce((sum, { handler }) => sum + (handler.includes('/') ? 1 : each), 0)
    const dropsIn = (events) => events[`m.${tag}`]?.dropped ?? 0
    const dropped = dropsIn(world.metrics.events) - dropsIn(world.countsAtStart)
    const perDrop = tag === 'cancellable' ? world.hosts.length : each
    const describe = () =>
      `${missing} runs of ${tag} are missing, with ${reported} reported and ${dropped} dropped`
    demand(missing <= reported + dropped * perDrop, describe)
    demand(reported + dropped <= missing + doubtful, describe)
  }
}

export const accounts = { step: [nothingRunsTwice], rest: [everyEmitIsAccountedFor] }
