// The caller's side of clients, handles and callbacks. Each call is written down, with how it ended.
import { begin, lend, perform } from './runs.ts'

/** `send` gets the call, and gives its promise. That of an ignored call is not so much as looked at. */
function make(world, fields, send) {
  const call = { ...fields, serial: world.calls.length, runs: [], madeAt: world.moment() }
  const end = (how, error) => Object.assign(call, { end: how, error, endedAt: world.moment() })
  const isAhead = (it) =>
    it.from === call.from && it.mayAwaitStart && !it.runs.length && !it.end && !it.isIgnored
  call.mayAwaitStart = world.isAnyHostStarting || world.calls.some(isAhead)
  call.isAtQuiet = world.machine.isQuiet
  world.calls.push(call)
  world.on(call.from, () => {
    call.reply = send(call)
    if (call.isIgnored) return
    call.settled = call.reply.then(
      (value) => Object.assign(end('ok'), { value }),
      (error) =>
        end(error.message?.startsWith('planned') ? 'planned' : (error.code ?? error), error),
    )
  })
  return call
}

/** `run`: the handle came in its arguments. */
export function keep(world, holder, { number, handle }, run) {
  world.handles.push({ holder, handle, value: world.values[number], number, run })
}

const callbackOf = (world, thread) => (serial) =>
  perform(world, begin(world, serial, thread), () => {})

async function read(world, { from, serial, method }, client) {
  for await (const item of client.scan(serial, callbackOf(world, from))) {
    keep(world, from, item)
    if (method === 'peek') break
  }
}

/**
 * The body of a transaction. Its second call follows an `await`, and if it can uses an older handle,
 * so that nothing shows whose it is.
 */
async function transaction(world, thread, serial, { number, handle }) {
  const run = begin(world, serial, thread)
  const { parent } = run.call
  const draft = { holder: thread, handle, value: world.values[number], number, run }
  try {
    await use(world, draft, { isOfTransaction: true }).reply
    if (parent.call.answer === 'wait') await world.pause(thread)
    const older = world.liveHandles.find(
      (it) => it.holder === thread && it.value.owner === parent.thread && !it.run,
    )
    await use(world, older ?? draft, { isOfTransaction: true }).reply
  } finally {
    world.library.release(handle)
    run.finishedAt = world.moment()
  }
}

const SENDERS = {
  work(world, { from, serial, gives, broadcast }, client) {
    const reply = client.work(serial, callbackOf(world, from), gives && lend(world, from))
    void reply.then(
      (it) => broadcast || keep(world, from, it),
      () => {},
    )
    return reply
  },
  plain: (_, { serial }, client) => client.plain(serial),
  scan: read,
  /** Leaves a scan after one item. */
  peek: read,
  transact: (world, { from, serial }, client) =>
    client.transact(serial, (...args) => transaction(world, from, ...args)),
}

/** Calls the service of `wish.host`, which may be the page. */
export function callService(world, from, { method = 'plain', hasSignal, ...wish }) {
  const { host, timeout, runTimeout, priority } = wish
  const controller = hasSignal && new AbortController()
  const broadcast = wish.broadcast && ['work', 'plain'].includes(method)
  const options = { timeout, runTimeout, priority, broadcast, signal: controller?.signal, ahead: 2 }
  const client = world.library.client(from.messenger, host.name, options)
  const fields = { ...wish, kind: 'client', from, method, controller, broadcast }
  return make(world, fields, (call) => SENDERS[method](world, call, client))
}

/** A method's run calls its callback, which behaves as its call's `answer` says. */
export function callBack(world, parent, callback, isAwaited) {
  const { thread: from, call } = parent
  const fields = { kind: 'callback', from, owner: call.from, parent, isIgnored: !isAwaited }
  if (!isAwaited) fields.behaviour = call.answer
  return make(world, fields, ({ serial }) => callback(serial))
}

export function use(world, through, wish) {
  const { holder: from, value, handle, run: parent } = through
  const fields = { ...wish, kind: 'handle', from, owner: value.owner, through, parent }
  return make(world, fields, ({ serial }) => handle.touch(serial))
}

export function release(world, it) {
  it.isReleased = true
  world.on(it.holder, () => world.library.release(it.handle))
}

/** Reads after all the stream that an ignored call gave. */
export function readLate(world, call) {
  if (call.late || call.from.far.isDead || !call.runs[0]?.hasStream) return
  const late = (call.late = { at: world.moment(), items: [] })
  const readAll = async () => {
    for await (const item of await call.reply) late.items.push(item)
  }
  void world.on(call.from, readAll).then(
    () => (late.end = 'ok'),
    (error) => (late.end = error.code ?? error),
  )
}
