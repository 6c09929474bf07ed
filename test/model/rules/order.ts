// Calls of one priority from one sender start on a thread in the order sent. A call passes an
// earlier one only while that one's handler has its limit of runs in progress.
import { HANDLERS } from '../catalogue.ts'
import { demandOf, forEachNewRun, nameOf } from './rule.ts'

const NORMAL = 50
const demand = demandOf('Rule 1, order')
const demandNoTrace = demandOf('Rule 6, nothing outlives its cause')

const priorityOf = ({ priority = NORMAL }) => priority

/** The lowest rank that a call may have: that of any unfinished earlier call with its key. */
function lowestRankOf(world, send) {
  if (send.key === undefined) return priorityOf(send)
  const sameKey = world.sends.filter(({ key }) => key === send.key)
  const bounds = new Set([send])
  for (const bound of bounds) {
    // A worker's call reaches the bus some time after it was made.
    const arrivedBy = bound.thread ? Infinity : bound.sentAt
    for (const it of sameKey)
      if (it.sentAt < arrivedBy && !(it.overAt < bound.sentAt)) bounds.add(it)
  }
  return Math.min(...[...bounds].map(priorityOf))
}

/** The page cannot know at once that a run has ended, so a limit lasts until it has heard. */
const wasAtLimit = (early, late) =>
  early.of.fullSpells.some(
    ({ from, endedBy }) => from < late.startedAt && !(endedBy?.heardAt < early.send.sentAt),
  )

/** The cases that the manual lists, in which a later call may start first. */
function isExcepted(world, { send: early, thread, startedAt }, { send: late }) {
  const { options, removedTwin } = thread.host
  const handlers = HANDLERS[early.tag].length * (early.to ? 1 : world.hosts.length)
  // Each handler of a dispatch is queued when its turn comes, which a starting host may delay.
  if (early.method === 'dispatch' && handlers > 1) return true
  // A request goes to the next handler once it is known that its own was removed.
  if (early.tag === 'twins' && early.method === 'request' && removedTwin !== undefined) return true
  // So does one whose `once` handler another has had, and the next may be in another host.
  if (early.tag === 'first' && thread.host !== world.hosts[0]) return true
  // What a lost thread held may go to one that has gone on meanwhile.
  const { crashedAt, kills } = world.mishaps
  const wasAnyLost = kills.length || crashedAt.some((at) => at < startedAt)
  if (wasAnyLost && (options.size ?? 1) !== 1 && early.key === undefined) return true
  // So may what waited for a thread that failed to start, though each key keeps its order.
  if (world.mishaps.hasMissedStart && early.key !== late.key) return true
  if (late.method === 'emit') return false
  // What a thread awaits passes whatever waits for that thread's start, or for its replacement.
  if (late.phase === 'setup' || late.phase === 'teardown') return true
  const mayRecycle = options.recycleAfter || world.recyclings.some((it) => it.host === thread.host)
  const mayRetire = mayRecycle || thread.phase !== 'running'
  const sender = late.thread ?? late.owner
  const isOwn = sender === thread || (sender?.hasCrashed && sender.host === thread.host)
  if (mayRetire && isOwn) return true
  // A request cannot be told from one that the page makes for a `setup`.
  const setupsCall = world.hosts.some(({ setup }) => setup)
  return setupsCall && late.meetsSetup && late.method.startsWith('request')
}

function checkPassing(world, early, late) {
  const [passed, passer] = [early.send, late.send]
  if (early.handler !== late.handler && wasAtLimit(early, late)) return
  if (isExcepted(world, early, late)) return
  const describe = () =>
    `${nameOf(passer)} started before ${nameOf(passed)} on ${early.thread.name}`
  demand(passed.key === undefined || passed.key !== passer.key, () => `${describe()}, with one key`)
  if (lowestRankOf(world, passed) < priorityOf(passer)) return
  const isOfKey = (it) => it.key !== undefined && it.key === passed.key
  const wasLowered = world.sends.some((it) => isOfKey(it) && priorityOf(it) < priorityOf(passer))
  demandNoTrace(!wasLowered, () => `${describe()}, whose key kept a finished call's priority`)
  demand(false, describe)
}

const callsStartInOrder = forEachNewRun((run, world, started) => {
  if (!run.thread) return
  const pair = `${run.thread.name} ${run.send.thread?.name}`
  if (!started.has(pair)) started.set(pair, [])
  const bySerial = started.get(pair)
  let at = bySerial.length
  while (bySerial[at - 1]?.send.serial > run.send.serial) checkPassing(world, run, bySerial[--at])
  bySerial.splice(at, 0, run)
})

const concurrencyHolds = forEachNewRun(({ overlap, of, handler }) =>
  demand(overlap <= of.limit, () => `${handler} had ${overlap} runs in progress`),
)

export const order = { step: [callsStartInOrder, concurrencyHolds] }
