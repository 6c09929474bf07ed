// Handlers that behave as their send says, and write down each run.
import { ITEMS, MOST_OVERLAP } from './catalogue.ts'
import { isIntact, serialOf } from './payloads.ts'
import { askItself } from './sending.ts'

const SLOW_MS = 30
const BLOCK_MS = 1500

/** The runs of one handler on one thread. The page's have no `thread`. */
class Runs {
  inProgress = 0
  /** The stretches in which it had its limit in progress: when each began, and the run that ended it. */
  fullSpells = []

  constructor(world, handler, thread, limit = MOST_OVERLAP) {
    Object.assign(this, { world, handler, thread, limit })
  }

  begin(payload) {
    const { world, handler, thread } = this
    const send = world.sends[serialOf(payload)]
    const run = { send, handler, thread, of: this, startedAt: world.moment() }
    run.isIntact = isIntact(payload, send)
    run.phase = thread?.phase
    run.overlap = this.inProgress + 1
    send.runs.push(run)
    world.runs.push(run)
    world.log?.(`${handler} starts send ${send.serial} on ${thread?.name ?? 'the page'}`)
    return run
  }

  /** The run goes on after its handler has returned, until `promise` resolves. */
  async keep(run, promise) {
    if (++this.inProgress === this.limit) this.fullSpells.push({ from: this.world.moment() })
    await promise
    if (this.inProgress-- === this.limit) this.fullSpells.at(-1).endedBy = run
  }

  end(run, how) {
    if (this.thread?.far.isDead) return
    run.ended = how
    this.thread?.unheard.push(run)
    this.world.log?.(`${this.handler} ends send ${run.send.serial}: ${how}`)
  }
}

/** Resolves at a `finish` step, unless the thread has ended: then it runs no more code. */
const finishing = (world, thread) =>
  new Promise((resolve) => world.waiting.push(() => thread?.far.isDead || resolve()))

/** What each behaviour does inside its handler. Those that give a promise go on until it resolves. */
const BEHAVIOURS = {
  quick() {},
  throw() {},
  async: () => Promise.resolve(),
  wait: finishing,
  reject: finishing,
  slow: ({ machine }) => void (machine.clock.now += SLOW_MS),
  /** Unlike a slow run, this lets the page go on meanwhile. */
  block({ machine }, thread) {
    if (!thread || thread.far.isBlocked) return
    thread.far.blockedUntil = machine.clock.now + BLOCK_MS
    setTimeout(() => {}, BLOCK_MS)
  },
  ask: (world, thread, { send }) => thread && askItself(world, thread, 'handler', send.inner, send),
  trap(world, thread, run) {
    world.mishaps.crashedAt.push(world.moment())
    thread.hasCrashed = true
    run.ended = 'threw'
    throw new WebAssembly.RuntimeError('trap')
  },
}

export function handlerFor(world, handler, thread, concurrency) {
  const runs = new Runs(world, handler, thread, concurrency)
  return (payload) => {
    // A warm-up sends nothing.
    if (payload === undefined) return undefined
    const run = runs.begin(payload)
    const { behaviour = 'quick', serial } = run.send
    const end = () => {
      const fails = behaviour === 'throw' || behaviour === 'reject'
      runs.end(run, fails ? 'threw' : 'ok')
      if (fails) throw new Error(`${handler} ${serial}`)
      return run.send.size === 'pieces' ? [handler, serial, payload] : [handler, serial]
    }
    const promise = BEHAVIOURS[behaviour](world, thread, run)
    return promise ? runs.keep(run, promise).then(end) : end()
  }
}

export function generatorFor(world, handler, thread) {
  const runs = new Runs(world, handler, thread)
  async function* generate(run) {
    const { send } = run
    try {
      run.isStream = true
      for (let n = 0; n < ITEMS; n++) {
        if (send.behaviour === 'slow') BEHAVIOURS.slow(world)
        if (send.behaviour === 'wait') await finishing(world, thread)
        if (send.behaviour === 'throw' && n === 3) throw new Error(`${handler} ${send.serial}`)
        run.mostAhead = Math.max(run.mostAhead ?? 0, n + 1 - send.asked)
        yield [send.serial, n]
      }
    } finally {
      runs.end(run, 'finally')
    }
  }
  return (payload) => generate(runs.begin(payload))
}
