// Makes one call, from the page or a thread, and writes down what comes of it.
import { AHEAD, eventOf } from './catalogue.ts'
import { costOf, MOST_BYTES, payloadOf, spoil } from './payloads.ts'
import { runningThread } from './simulation.ts'

const OPTIONS = ['key', 'priority', 'timeout', 'runTimeout', 'supersede']

/** `wish` has the fields of a step, with a `thread` for a worker's call and a host for `to`. */
export function send(world, wish) {
  const it = { size: 'tiny', ...wish, serial: world.sends.length, runs: [], settled: [] }
  const { tag, method, thread, owner, reader } = it
  if ((world.bytesSent += costOf(it.size)) > MOST_BYTES) it.size = 'tiny'
  if (it.hasSignal) it.controller = new AbortController()
  it.sentAt = world.moment()
  it.meetsSetup = world.machine.threads.some(
    ({ phase }) => phase === 'setup' || phase === 'loading',
  )
  world.sends.push(it)
  world.open.add(it)
  if (!thread) world.onArrival(it)
  world.log?.(`send ${it.serial}: ${method} of ${tag} from ${thread?.name ?? 'the page'}`)

  const payload = payloadOf(it)
  const record = (fate) => {
    it.settled.push(fate)
    world.log?.(`send ${it.serial} settles: ${fate.error?.code ?? fate.error ?? 'with a value'}`)
  }
  const call = (options) =>
    (thread?.registry ?? world.bus)[method](
      eventOf(world.events, tag, owner?.host),
      payload,
      options,
    )
  try {
    const sent = runningThread.run(thread, () => withOptions(world, optionsOf(it, payload), call))
    if (!thread) it.isAccepted = true
    it.done = (reader ? runningThread.run(thread, read, world, sent, it) : sent)?.then(
      (value) => record({ value }),
      (error) => record({ error }),
    )
  } catch (error) {
    it.isAccepted = false
    record({ error })
  }
  // The sender's own handlers get the very object, and the page may have one for this event.
  if (!thread && tag !== 'asked') spoil(payload)
  return it
}

/** A call that a thread awaits of its own handler, which a handler on the page may make for it. */
export function askItself(world, owner, phase, { isViaPage, ...wish } = {}, cause) {
  const inner = { tag: 'own', method: 'request', ...wish, owner, phase, cause }
  if (!isViaPage) return send(world, { ...inner, thread: owner }).done
  return owner.registry.request(world.events.relay, world.relayed.push(inner) - 1).catch(() => {})
}

/** Undefined where there are none, as that may take another path. */
function optionsOf(it, payload) {
  const options = {
    ...Object.fromEntries(OPTIONS.map((name) => [name, it[name]])),
    signal: it.controller?.signal,
    ahead: it.reader && AHEAD,
    transfer: it.isMoved ? [payload.body.buffer] : undefined,
    to: it.to?.handle,
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined)
  return given.length ? Object.fromEntries(given) : undefined
}

/** In a world that reuses its options, one object serves every call, and is empty between them. */
function withOptions({ reused }, options, call) {
  if (!reused) return call(options)
  const outer = reused.values
  reused.values = options ?? {}
  try {
    return call(reused.object)
  } finally {
    reused.values = outer
  }
}

export function reusedOptions() {
  const reused = { values: undefined, lateReads: [] }
  const accessor = (name) => ({
    enumerable: true,
    get: () => (reused.values ? reused.values[name] : void reused.lateReads.push(name)),
  })
  const names = [...OPTIONS, 'signal', 'ahead', 'transfer', 'to', 'broadcast', 'onProgress']
  reused.object = Object.create(
    Object.prototype,
    Object.fromEntries(names.map((name) => [name, accessor(name)])),
  )
  return reused
}

async function read(world, stream, it) {
  const { leavesAt, stopsAt } = it.reader
  Object.assign(it, { items: [], asked: 1 })
  for await (const item of stream) {
    const count = it.items.push(item)
    if (count === leavesAt) return 'left'
    it.isAbandoned ||= count === stopsAt
    if (count === stopsAt) await new Promise((resolve) => world.absentReaders.push(resolve))
    it.asked++
  }
  return 'whole'
}
