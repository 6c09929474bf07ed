// All that a scenario of services can do to its world. A new kind of step goes here, and into `themes.ts`.
import { among } from '../simulation.ts'
import { STEPS } from '../steps.ts'
import { callService, readLate, release, use } from './calls.ts'
import { addHost, isOf, runningThreads } from './threads.ts'

const MOST_HOSTS = 4
const BACKLOG = 30
const STEADY_MS = 3000
const STEADY_GAP_MS = 16

const partyOf = (world, pick) => among([...world.hosts, world.page], pick)

function recycle(world, host) {
  if (host.isAttached) return undefined
  const recycling = { host, isOver: false }
  const end = () => (recycling.isOver = true)
  world.recyclings.push(recycling)
  for (const thread of runningThreads(world).filter(isOf(host)))
    (thread.recycledAt ??= []).push(world.moment())
  host.handle.recycle().then(end, end)
  return recycling
}

function end(world, host, method) {
  if (host && method === 'close') host.closedAt ??= world.moment()
  return world.end(host, method)
}

function abort(world, call) {
  call.abortedAt = world.moment()
  world.on(call.from, () => call.controller.abort('aborted'))
}

export const SERVICE_STEPS = {
  ...STEPS,

  /** `second` is the behaviour of a second call in the same task. */
  call(world, { from, to, second, ...wish }) {
    const thread = among(runningThreads(world), from) ?? world.page
    const host = partyOf(world, to)
    if (thread === world.page && world.isEnding) return
    callService(world, thread, { ...wish, host })
    if (second) callService(world, thread, { host, behaviour: second })
  },

  /** Calls a handle `count` times in one task. Its host is recycled before the call at `recyclesAt`. */
  use(world, { pick = 0, count, recyclesAt, behaviour, isIgnored }) {
    const it = among(world.liveHandles, pick)
    // A result of these kinds would be of no use to a caller that awaits it.
    if (!isIgnored && ['stream', 'uncopyable'].includes(behaviour)) behaviour = undefined
    for (let n = 0, first; it && n < count; n++) {
      if (n === recyclesAt && it.value.owner.host) recycle(world, it.value.owner.host)
      const call = use(world, it, { behaviour, isIgnored, burst: first })
      first ??= call
    }
  },

  release(world, { pick = 0 }) {
    const it = among(world.liveHandles, pick)
    if (it) release(world, it)
  },

  read(world, { pick = 0 }) {
    const unread = world.calls.filter(({ runs, late }) => runs[0]?.hasStream && !late)
    if (unread.length) readLate(world, among(unread, pick))
  },

  abort(world, { pick = 0 }) {
    const open = world.calls.filter((it) => it.controller && !it.end && !it.abortedAt)
    if (open.length) abort(world, among(open, pick))
  },

  /** A further host, which starts at a `finish` step. */
  spawn(world) {
    if (!world.isEnding && world.hosts.length < MOST_HOSTS) addHost(world, { setup: 'wait' })
  },

  longTask: ({ machine }, { ms }) => machine.longTask(ms),

  /** The page cancels a call that has begun, or lets it run, and is then busy for longer than any limit. */
  async busyPage(world, { to, isAborted, ...wish }) {
    if (world.isEnding) return
    const host = among(world.hosts, to)
    const call = callService(world, world.page, { ...wish, host, hasSignal: true })
    await world.machine.flow()
    if (isAborted) abort(world, call)
    await world.machine.longTask(350)
    await world.machine.tick(0)
  },

  /** A thread with much queued work runs an urgent method, which makes the call `inner`. */
  async backlog(world, { pick = 0, to, ...wish }) {
    const { machine, page } = world
    await world.runOut()
    if (world.isEnding) return
    const host = among(world.hosts, pick)
    for (let n = 0; n < BACKLOG; n++) callService(world, page, { host, behaviour: 'busy' })
    const inner = { ...wish, host: partyOf(world, to), method: 'work', priority: 100 }
    const { runs } = callService(world, page, { host, priority: 100, inner })
    // Unlike `flow`, this fires the timers that the busy runs make due.
    while ((await machine.deliver()) || (await machine.turn())) {
      const call = runs[0]?.inner
      if (call?.controller && call.runs.length && !call.abortedAt) abort(world, call)
      await machine.tick(0)
    }
    if (runs[0]) world.backlogs.push({ call: runs[0].inner, until: world.moment() })
  },

  /** Calls a handle's slow method more often than it ends, and meanwhile ends its host. */
  async steady(world, { pick = 0, method, behaviour }) {
    const { machine } = world
    const isOutside = ({ holder, value: { owner } }) =>
      owner.host && !owner.far.isDead && owner !== holder
    const it = among(world.liveHandles.filter(isOutside), pick)
    if (!it) return
    const { host } = it.value.owner
    let ending
    for (let ms = 0; ms < STEADY_MS && !ending?.isOver; ms += STEADY_GAP_MS) {
      if (it.holder.far.isDead) return
      const until = machine.clock.now + STEADY_GAP_MS
      use(world, it, { behaviour })
      await world.runOut(STEADY_GAP_MS)
      await machine.tick(until - machine.clock.now)
      ending ??= (method === 'recycle' && recycle(world, host)) || end(world, host, 'close')
    }
    world.steadySpells.push({ host, method, isOver: ending.isOver })
  },

  recycle: (world, { pick = 0 }) => void recycle(world, among(world.hosts, pick)),

  /** A shared thread's port is closed in order, since nothing tells of that thread's crash. */
  crash(world, { pick = 0, isAbrupt }) {
    const live = world.machine.threads.filter(({ far }) => !far.isDead)
    STEPS.crash(world, { pick, isAbrupt: isAbrupt && !among(live, pick)?.isShared })
  },

  end: (world, { pick = 0, method }) =>
    void end(world, among([...world.hosts, undefined], pick), method),
}
