// Moves the simulated threads: delivers their messages, turns their event loops and passes time.
import { among, Clock, hasEnded, runningThread, settle } from './simulation.ts'

const MOST_MOVES = 100_000

export class Machine {
  clock = new Clock()
  /** Each has a `near` port, which is the page's, and a `far` one. */
  threads = []
  #afterMove
  #log

  constructor(afterMove, log) {
    this.#afterMove = afterMove
    this.#log = log
  }

  /** Whether the page has been told all that this thread has to tell. */
  isHeard(thread) {
    if (thread.near.inbox.length || thread.far.isBlocked) return false
    const pending = [...this.clock.turns, ...this.clock.timers.values()]
    return thread.far.isDead || !pending.some((it) => it.thread === thread)
  }

  /** Whether every side has heard all that the others have to say. */
  get isQuiet() {
    if (this.clock.turns.some(({ thread }) => !thread)) return false
    return this.threads.every((thread) => !thread.far.inbox.length && this.isHeard(thread))
  }

  /** Delivers one message, and says whether there was one. */
  async deliver(pick = 0) {
    const ports = this.threads.flatMap(({ near, far }) => [near, far])
    const port = among(
      ports.filter(({ canDeliver }) => canDeliver),
      pick,
    )
    if (port) await this.#deliverTo(port)
    return !!port
  }

  /** An event loop turns, which first brings the messages that were waiting for its thread. */
  async turn(pick = 0, isWanted = () => true) {
    const { turns } = this.clock
    const turn = among(
      turns.filter((it) => !it.thread?.far.isBlocked && isWanted(it)),
      pick,
    )
    if (!turn) return false
    const { run, thread } = turn
    for (let port; (port = this.#portsOf(thread).find((it) => it.canDeliver));)
      await this.#deliverTo(port)
    if (thread?.far.isBlocked) return true
    turns.splice(turns.indexOf(turn), 1)
    if (!hasEnded(thread)) runningThread.run(thread, run)
    await this.#moved()
    return true
  }

  /** All goes on that needs no time to pass. */
  flow() {
    // The turns that a block has held up come before any answer to what the thread says then.
    const isHeldUp = ({ thread }) => thread?.far.blockedUntil === this.clock.now
    return this.#repeat(
      async () => (await this.turn(0, isHeldUp)) || (await this.deliver()) || this.turn(),
    )
  }

  /** The page does nothing for this long, while its workers do all that they can. */
  async stall(ms) {
    await this.#repeat(async () => {
      const thread = this.threads.find(({ far }) => far.canDeliver)
      if (thread) await this.#deliverTo(thread.far)
      return !!thread || this.turn(0, (it) => it.thread)
    })
    this.clock.now += ms
  }

  /** The same, and the workers' timers fire meanwhile. */
  async longTask(ms) {
    const until = this.clock.now + ms
    do await this.stall(0)
    while (this.clock.fireWithin(until - this.clock.now, (it) => it.thread))
    this.clock.now = Math.max(until, this.clock.now)
  }

  /** Time passes, and no message arrives. */
  async tick(ms) {
    const until = this.clock.now + ms
    while (this.clock.fireWithin(until - this.clock.now)) await this.#moved()
    this.clock.now = Math.max(until, this.clock.now)
  }

  /** All goes on for up to this long. `nudge` may set off more, and says whether it did. */
  run(ms, nudge = () => false) {
    const until = this.clock.now + ms
    return this.#repeat(async () => {
      await this.flow()
      const hasMoved = nudge() || this.clock.fireWithin(until - this.clock.now)
      if (hasMoved) await this.#moved()
      return hasMoved
    })
  }

  async #repeat(move) {
    await this.#moved()
    for (let moves = 0; await move(); moves++)
      if (moves > MOST_MOVES || this.threads.length > 500) throw new Error('it never comes to rest')
  }

  /** The ports that a thread reads, or else the page. */
  #portsOf(thread) {
    return thread ? [thread.far] : this.threads.map(({ near }) => near)
  }

  async #deliverTo(port) {
    const thread = this.threads.find(({ near, far }) => near === port || far === port)
    this.#log?.(`a message ${port === thread.far ? 'to' : 'from'} ${thread.name} arrives`)
    runningThread.run(port === thread.far ? thread : undefined, () => port.deliver())
    await this.#moved()
  }

  async #moved() {
    await settle()
    this.#afterMove()
  }
}
