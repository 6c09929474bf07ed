// Spawns a host whose threads are real registries behind simulated ports.
import { eventOf, HANDLERS } from './catalogue.ts'
import { generatorFor, handlerFor } from './handlers.ts'
import { askItself } from './sending.ts'
import { Port, runningThread } from './simulation.ts'

/** Calls in `setup` and `teardown` could keep each other's threads recycling for ever. */
const THREADS_THAT_CALL = 6

export function spawnHost(world, { setup, teardown, ...options }) {
  const host = { name: `h${world.hosts.length}`, options, setup, teardown, threadCount: 0 }
  world.hosts.push(host)
  host.handle = world.bus.spawn(() => startThread(world, host), { ...options, name: host.name })
  host.handle.ready.catch(() => {})
}

export const isOpen = ({ handle }) => !['closing', 'closed', 'failed'].includes(handle.state)

export const isStarting = ({ phase }) => phase === 'loading' || phase === 'setup'

/** The threads whose own code may do something now. */
export const runningThreads = ({ machine }) =>
  machine.threads.filter((it) => it.phase === 'running' && !it.far.isDead && !it.far.isBlocked)

function startThread(world, host) {
  const [near, far] = Port.pair()
  const name = `${host.name}.${host.threadCount++}`
  const thread = { name, host, near, far, unheard: [], removers: {}, phase: 'loading' }
  const mayCall = host.threadCount <= THREADS_THAT_CALL
  const hook = (phase, next) => async () => {
    thread.phase = phase
    world.log?.(`${name} begins its ${phase}`)
    if (phase === 'setup' && world.isOffline) {
      thread.hasCrashed = world.mishaps.hasMissedStart = true
      world.mishaps.crashedAt.push(world.moment())
      throw new Error('offline')
    }
    if (host[phase] && mayCall) await askItself(world, thread, phase, host[phase])
    thread.phase = next
  }
  near.terminate = () => {
    if (!thread.isTerminated) world.onThreadEnd(thread)
    thread.isTerminated = true
    for (const port of [near, far]) Port.prototype.close.call(port)
  }
  world.machine.threads.push(thread)
  runningThread.run(thread, () => {
    thread.registry = world.library.createRegistry()
    addHandlers(world, thread)
    const [setup, teardown] = [hook('setup', 'running'), hook('teardown', 'retired')]
    thread.registry.serve({ port: far, setup, teardown })
  })
  return near
}

function addHandlers(world, thread) {
  const { host, registry, removers } = thread
  for (const tag of world.tags) {
    removers[tag] = HANDLERS[tag].map((options, n) => {
      const name = `${host.name}/${tag}${n}`
      const make = tag === 'streamed' ? generatorFor : handlerFor
      const handle = make(world, name, thread, options.concurrency)
      return registry.on(eventOf(world.events, tag, host), handle, { name, ...options })
    })
  }
}
