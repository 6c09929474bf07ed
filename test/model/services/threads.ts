// Hosts whose threads are real registries behind simulated ports, each of which serves one object.
import { Port } from '../simulation.ts'
import { callService } from './calls.ts'
import { methodsFor } from './methods.ts'

export function servePage(world) {
  const { page, bus, library, scenario } = world
  const options = (page.options = { concurrency: scenario.concurrency })
  const methods = methodsFor(world, () => page)
  page.messenger = bus
  bus.register(library.service('page', methods, options))
}

/** With `ports` it is one thread, which has a registry and a host for each and one object for all. */
export function addHost(world, { ports, ...options }) {
  if (!ports) {
    const host = newHost(world, options)
    return watchStart(
      host,
      world.bus.spawn(() => startThread(world, host), host.settings),
    )
  }
  const methods = methodsFor(world, (call) => world.machine.threads.find(isOf(call.host)))
  for (let n = 0; n < ports; n++) {
    const host = newHost(world, { concurrency: options.concurrency })
    host.isAttached = true
    watchStart(host, world.bus.attach(startThread(world, host, methods), host.settings))
  }
}

export const isOf = (host) => (thread) => thread.host === host

/** The threads whose own code may do something now. */
export const runningThreads = ({ machine }) =>
  machine.threads.filter((it) => it.isRunning && !it.far.isDead)

function newHost(world, options) {
  const name = `h${world.hosts.length}`
  const { concurrency: _, setup: __, teardown: ___, ...settings } = options
  const host = { name, options, settings: { ...settings, name } }
  world.hosts.push(host)
  return host
}

function watchStart(host, handle) {
  host.handle = handle
  handle.ready.catch(() => {})
}

function startThread(world, host, sharedMethods) {
  const { library, machine } = world
  const { name, options } = host
  const [near, far] = Port.pair()
  const thread = { name: `${name}.${machine.threads.length}`, host, near, far }
  const setup = async () => {
    if (options.setup === 'wait') await world.pause(thread)
    thread.isRunning = true
  }
  const teardown = () => {
    thread.tornDownAt = world.moment()
    const wish = { host: world.page, method: 'transact', isOfTeardown: true }
    return options.teardown && callService(world, thread, wish).settled
  }
  thread.isShared = !!sharedMethods
  near.terminate = () => {
    const isBehind = far.inbox.length || machine.clock.turns.some((it) => it.thread === thread)
    world.lastStop = { thread, isBehind, at: world.moment() }
    for (const port of [near, far]) Port.prototype.close.call(port)
  }
  machine.threads.push(thread)
  world.on(thread, () => {
    const methods = sharedMethods ?? methodsFor(world, () => thread)
    thread.messenger = library.createRegistry()
    thread.messenger.register(library.service(name, methods, { concurrency: options.concurrency }))
    thread.messenger.serve({ port: far, setup, teardown })
  })
  return near
}
