// Whatever befalls the messages on a port, a call gets its own reply or an error.
import { createRegistry } from 'threadbus/worker'
import { expect, test } from 'vitest'
import { e, fate, newBus, range, takeReports, until } from '../support/harness.ts'
import { seeded } from '../support/random.js'

/** Each is given the real `post`, the message, and a list of those to send after the next. */
const FAULTS = {
  dropped() {},
  null: (post) => post(null),
  unreadable: (post) => post('unreadable'),
  refused() {
    throw new DOMException('refused', 'DataCloneError')
  },
  repeated(post, message) {
    post(message)
    post(message)
  },
  late: (post, message, held) => held.push(message),
  // As if its writer had failed in the middle of a record.
  cut(post, message) {
    const cut = (it) => (it instanceof Uint8Array ? it.slice(0, -1) : it)
    post(message[3] instanceof Uint8Array ? message.map(cut) : null)
  },
}

/** A registry on this thread, behind a channel on which `pick` chooses a fault for each message. */
async function attached(pick) {
  const [bus, registry] = [newBus(), createRegistry()]
  const { port1, port2 } = new MessageChannel()
  for (const port of [port1, port2]) {
    const raise = (event) =>
      event.data === 'unreadable' && port.dispatchEvent(new Event('messageerror'))
    port.addEventListener('message', raise)
  }
  registry.on(e.a, (payload) => payload)
  registry.serve({ port: port2 })
  const host = bus.attach(port1)
  await host.ready
  for (const port of [port1, port2]) {
    const post = port.postMessage.bind(port)
    const held = []
    port.postMessage = (message, transfer) => {
      const fault = pick(port === port1 ? 'bus' : 'registry', message)
      if (fault) return FAULTS[fault](post, message, held)
      post(message, transfer)
      for (const late of held.splice(0)) post(late)
    }
  }
  /** Keeps messages going both ways meanwhile, since only a later one shows that one was lost. */
  const busyUntil = (isOver) => until(() => isOver() || void fate(registry.dispatch(e.b)))
  const settled = async (calls) => {
    let fates
    void Promise.all(calls).then((all) => (fates = all))
    await busyUntil(() => fates)
    return fates
  }
  return { bus, host, busyUntil, settled }
}

test.each(['bus', 'registry'].flatMap((end) => Object.keys(FAULTS).map((fault) => [end, fault])))(
  'a frame from the %s that is %s loses the thread',
  async (end, fault) => {
    let faults = 1
    const { bus, host, busyUntil, settled } = await attached(
      (from) => from === end && faults-- > 0 && fault,
    )
    const payload = range(500)
    const [first] = await settled([fate(bus.request(e.a, payload))])
    await busyUntil(() => host.state === 'failed')
    expect(fault === 'repeated' ? ['WORKER_LOST', payload] : ['WORKER_LOST']).toContainEqual(first)
    takeReports()
  },
)

test.each(['null', 'unreadable', 'refused'])('cargo that is %s fails alone', async (fault) => {
  let faults = 1
  const hasBlob = (message) => message[1]?.[0]?.[0] instanceof Blob
  const { bus, host } = await attached((_, message) => hasBlob(message) && faults-- > 0 && fault)
  const fates = await Promise.all([1, new Blob([]), 3].map((it) => fate(bus.request(e.a, it))))
  expect([...fates, host.state]).toEqual([1, 'CLONE_FAILED', 3, 'ready'])
})

test('a registry whose farewell is lost as well is still noticed', async () => {
  let faults = 2
  const { bus } = await attached((from) => from === 'registry' && faults-- > 0 && 'refused')
  expect(await fate(bus.request(e.a, 1))).toBe('WORKER_LOST')
  takeReports()
})

test.each(range(40))('with faults at random, seed %i', async (seed) => {
  const random = seeded(seed + 1)
  const oneOf = (list) => list[Math.floor(random() * list.length)]
  // With three, all that a broken end still sends could be lost, which nobody can notice.
  let faults = 2
  const pick = () => random() < 0.1 && faults-- > 0 && oneOf(Object.keys(FAULTS))
  const { bus, settled } = await attached(pick)
  const extras = [
    () => 'text',
    () => range(300),
    () => new Blob(['cargo']),
    () => new Uint8Array(70_000),
    () => [{ half: 'written' }, () => {}],
  ]
  const calls = []
  for (const id of range(60)) {
    calls.push(fate(bus.request(e.a, { id, extra: oneOf(extras)() }).then((reply) => reply.id)))
    if (random() < 0.1) await settled(calls)
  }
  const fates = await settled(calls)
  const isError = (it) => ['CLONE_FAILED', 'WORKER_LOST', 'NO_HANDLER'].includes(it)
  expect(fates).toEqual(fates.map((it, id) => (isError(it) ? it : id)))
  faults = 0
  await bus.close({ timeout: 50 })
  takeReports()
})
