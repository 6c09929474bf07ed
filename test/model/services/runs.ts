// What a method, a handle or a callback does when it is called. Each writes down its run.

/** The items of a stream, and the calls that a method makes of its callback. */
export const TOLD = 3

const SLOW_MS = 40
const BUSY_MS = 30
const STOPS_IN_MS = 20

const sleep = (ms) => new Promise((go) => setTimeout(go, ms))

/** What a behaviour does first. If it gives a promise, the run goes on until that resolves. */
const DELAYS = {
  wait: (world, { thread }) => world.pause(thread),
  reject: (world, { thread }) => world.pause(thread),
  slow: () => sleep(SLOW_MS),
  /** While it lasts, its thread awaits the bus. */
  ask: (world, { thread }) => world.askPage(thread).settled,
  busy: ({ machine }) => void (machine.clock.now += BUSY_MS),
  /** As `wait`, but it stops soon after its call is cancelled. */
  heed(world, { thread }) {
    const { signal } = world.library.currentContext()
    const stopped = new Promise((go) => signal.addEventListener('abort', go))
    return Promise.race([world.pause(thread), stopped.then(() => sleep(STOPS_IN_MS))])
  },
}

/** How a behaviour ends, if not with the usual result. */
const OUTCOMES = {
  throw: (_, run) => fail(run, (message) => new Error(message)),
  reject: (_, run) => fail(run, (message) => new Error(message)),
  /** As code that uses a released handle does. It must not pass for "the far side has left". */
  closed: ({ library }, run) => fail(run, (message) => new library.BusError('CLOSED', message)),
  uncopyable: () => Symbol('uncopyable'),
  stream: (world, run) => watchedStream(world, run),
}

export const failureOf = ({ serial }) => `planned ${serial}.`

function fail(run, errorOf) {
  run.hasFailed = true
  throw errorOf(failureOf(run.call))
}

/** A stream that notes when it is first read or cancelled. */
function watchedStream(world, run) {
  let count = 0
  const step = async (done) => {
    run.touchedAt ??= world.moment()
    return { done, value: done ? undefined : count++ }
  }
  const iterator = { next: () => step(count === TOLD), return: () => step(true) }
  run.hasStream = true
  return { [Symbol.asyncIterator]: () => iterator }
}

export function begin(world, serial, thread) {
  const call = world.calls[serial]
  const run = { call, thread, startedAt: world.moment() }
  call.runs.push(run)
  world.runs.push(run)
  return run
}

/** Behaves as the run's call says. `result` does the work, and gives the usual result. */
export function perform(world, run, result) {
  const { behaviour } = run.call
  const finish = () => {
    try {
      const value = result()
      return behaviour in OUTCOMES ? OUTCOMES[behaviour](world, run) : value
    } finally {
      run.finishedAt = world.moment()
    }
  }
  const delay = DELAYS[behaviour]?.(world, run)
  run.isAsync = !!delay
  return delay ? delay.then(finish) : finish()
}

/** Gives a marked object with its number, which is how the model knows a handle's value. */
export function lend(world, owner) {
  const number = world.values.push({ owner }) - 1
  const touch = (serial) => perform(world, begin(world, serial, owner), () => number)
  return { number, handle: world.library.remote({ touch }) }
}
