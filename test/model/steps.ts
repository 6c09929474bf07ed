// All that a scenario can do to its world. A new kind of step goes here, and into `scenario.ts`.
import { handlerFor } from './handlers.ts'
import { isStarting, runningThreads } from './hosts.ts'
import { send } from './sending.ts'
import { among, runningThread } from './simulation.ts'

const MIXTURE = [
  { method: 'emit', tag: 'single' },
  { method: 'emit', tag: 'pair' },
  { method: 'request', tag: 'asked' },
  { method: 'emit', tag: 'paced' },
  { method: 'request', tag: 'limited' },
]

function sendFrom(world, { from, to, ...wish }) {
  const thread = from === undefined ? undefined : among(runningThreads(world), from)
  const isAimed = to !== undefined && !thread && world.library.supportsTo
  const aim = isAimed ? among(world.hosts, to) : undefined
  return send(world, { ...wish, thread, to: aim, isOfPage: from === undefined })
}

export const STEPS = {
  /** Sends `count` times in one task. The one at `trapsAt` ends its thread in mid-burst. */
  send(world, { count = 1, trapsAt, ...wish }) {
    for (let n = 0; n < count; n++)
      sendFrom(world, n === trapsAt ? { ...wish, behaviour: 'trap' } : wish)
  },

  mixture(world, { count, ...wish }) {
    for (let n = 0; n < count; n++) sendFrom(world, { ...wish, ...among(MIXTURE, n) })
  },

  /** Slow calls whose keys have never been seen, at a bus that has nothing else to do. */
  async newKeys(world) {
    await world.runOut()
    const wish = { method: 'request', tag: 'asked', behaviour: 'slow' }
    const sendOne = () => send(world, { ...wish, key: 1_000_000 + world.sends.length })
    world.spreads.push(Array.from({ length: 40 }, sendOne))
    await world.runOut()
  },

  /** For 40 s, one quick call after another. Notes the thread of each that was kept waiting. */
  async steady(world) {
    const { machine } = world
    const stalls = []
    world.steadySpells.push(stalls)
    for (const end = machine.clock.now + 40_000; machine.clock.now < end;) {
      const call = send(world, { method: 'request', tag: 'asked' })
      await machine.flow()
      if (!call.settled.length) {
        await machine.run(5000)
        stalls.push(call.runs[0]?.thread)
      }
      await machine.tick(800)
    }
  },

  /** A thread reads a stream of the page's, which lasts until the scenario is over. */
  subscribe(world, { pick = 0 }) {
    const thread = among(runningThreads(world), pick)
    const read = async () => {
      for await (const _ of thread.registry.requestStream(world.events.feed));
    }
    if (thread) runningThread.run(thread, read).catch(() => {})
  },

  /** A thread removes a nameless handler. It is always the same one, so the other stays. */
  remove(world, { pick = 0, index = 0 }) {
    const thread = among(runningThreads(world), pick)
    if (!thread?.removers.twins) return
    runningThread.run(thread, thread.removers.twins[(thread.host.removedTwin ??= index)])
  },

  /** Adds the page's own handler, or removes it. */
  toggle(world) {
    if (world.removePageHandler) return void (world.removePageHandler = world.removePageHandler())
    if (world.isEnding) return
    const options = { name: 'page', priority: 40 }
    world.removePageHandler = world.bus.on(world.events.asked, handlerFor(world, 'page'), options)
  },

  /** Adds middleware and an observer, or removes them. */
  watch: (world) => world.toggleWatchers(),

  /** From now on new threads fail to load, or else they do so no longer. */
  outage(world) {
    world.isOffline = !world.isOffline
  },

  async deliver({ machine }, { pick, count = 1 }) {
    for (let n = 0; n < count; n++) await machine.deliver(pick)
  },
  turn: ({ machine }, { pick }) => machine.turn(pick),
  flow: ({ machine }) => machine.flow(),
  stall: ({ machine }, { ms }) => machine.stall(ms),
  tick: ({ machine }, { ms }) => machine.tick(ms),

  /** One of the runs that wait comes to its end. */
  finish: ({ waiting }, { pick = 0 }) => waiting.splice(pick % waiting.length, 1)[0]?.(),

  abort(world, { pick = 0 }) {
    const it = among(
      [...world.open].filter(({ controller }) => controller?.signal.aborted === false),
      pick,
    )
    if (!it) return
    world.log?.(`send ${it.serial} is aborted`)
    runningThread.run(it.thread, () => it.controller.abort('aborted'))
  },

  recycle(world, { pick = 0 }) {
    const recycling = { host: among(world.hosts, pick), isOver: false }
    const end = () => (recycling.isOver = true)
    world.recyclings.push(recycling)
    recycling.host.handle.recycle().then(end, end)
  },

  crash(world, { pick = 0, isAbrupt }) {
    const thread = among(
      world.machine.threads.filter(({ far }) => !far.isDead),
      pick,
    )
    if (!thread) return
    thread.hasCrashed = true
    world.mishaps.crashedAt.push(world.moment())
    world.mishaps.isAbrupt ||= isAbrupt
    world.mishaps.hasMissedStart ||= isStarting(thread) && !!thread.host.options.size?.max
    if (isAbrupt) thread.near.terminate()
    else runningThread.run(thread, () => thread.far.close())
  },

  end(world, { pick = 0, method }) {
    const host = among([...world.hosts, undefined], pick)
    world.end(host, method)
  },
}
