// Plays a scenario on the real bus and registries, and holds all that users would have seen.
import { CHANGING, defineCatalogue, HANDLERS } from './catalogue.ts'
import { HISTORIES } from './history.ts'
import { isOpen, spawnHost } from './hosts.ts'
import { Machine } from './machine.ts'
import { serialOf } from './payloads.ts'
import { mayBeCancelled } from './rules/rule.ts'
import { reusedOptions, send } from './sending.ts'
import { catchUncaught, settle } from './simulation.ts'
import { STEPS } from './steps.ts'

export class World {
  hosts = []
  /** Every send, by serial number; every start of a handler; and all that `onError` heard. */
  sends = []
  runs = []
  reports = []
  /** The sends of which something may still be under way. The others have an `overAt`. */
  open = new Set()
  /** The ends that nobody planned. */
  mishaps = {
    crashedAt: [],
    isAbrupt: false,
    hasMissedStart: false,
    kills: [],
    hasTerminated: false,
  }
  uncaught = []
  recyclings = []
  spreads = []
  steadySpells = []
  /** What lets waiting runs, readers and the page's stream go on. */
  waiting = []
  absentReaders = []
  #feeds = []
  relayed = []
  bytesSent = 0
  #moments = 0
  #watchers = []

  /** `write`, if given, gets a line for all that happens. */
  constructor(library, scenario, write) {
    const { steps, hosts, reusesOptions } = scenario
    const time = () => String(this.machine.clock.now - this.machine.clock.start).padStart(7)
    this.log = write && ((line) => write(`${time()} ms  ${line}`))
    this.library = library
    this.scenario = scenario
    this.machine = new Machine(() => this.#takeStock(), this.log)
    this.events = defineCatalogue(library)
    this.reused = reusesOptions ? reusedOptions() : undefined
    // A thread for each handler is many threads, so there are only those that the scenario needs.
    const isSparing = hosts.some(({ size }) => size === 'per-handler')
    const isUsed = (tag) => steps.some((step) => step.tag === tag)
    const rare = isSparing ? [...CHANGING, 'streamed', 'cancellable'] : []
    this.tags = Object.keys(HANDLERS).filter((tag) => !rare.includes(tag) || isUsed(tag))
  }

  /** A number that is greater than any before it. */
  moment() {
    return ++this.#moments
  }

  /** Whether a thread has crashed or been killed or terminated, or a queue may have overflowed. */
  get isDisturbed() {
    const { crashedAt, kills, hasTerminated } = this.mishaps
    const mayOverflow = this.hosts.some(({ options }) => options.maxQueued)
    return crashedAt.length > 0 || kills.length > 0 || hasTerminated || mayOverflow
  }

  /** Calls `check` with 'step' after each step, 'rest' once all is done, and 'closed' at the end. */
  async play(check) {
    const restorers = [
      this.machine.clock.install(),
      catchUncaught((error) => this.uncaught.push(error)),
    ]
    try {
      await this.#begin()
      for (const { kind, ...fields } of this.scenario.steps) {
        this.log?.(`STEP ${kind} ${JSON.stringify(fields)}`)
        await (fields.act ?? STEPS[kind])(this, fields)
        await settle()
        this.#takeStock()
        check('step')
      }
      this.log?.('ALL RUNS OUT')
      this.isOver = true
      this.isOffline = false
      for (const end of this.#feeds) end()
      await this.runOut()
      this.metrics = this.bus.metrics()
      check('step')
      check('rest')

      this.log?.('THE BUS CLOSES')
      this.end(undefined, 'close')
      await this.runOut()
      for (const resume of this.absentReaders.splice(0)) resume()
      await this.runOut()
      check('step')
      check('closed')
    } finally {
      // What a failed play has left under way must not reach the next one's clock.
      await settle()
      for (const restore of restorers) restore()
    }
  }

  /** Lets all that is under way come to its end. */
  runOut() {
    return this.machine.run(120_000, () => {
      const finishers = this.waiting.splice(0, Math.ceil(this.waiting.length / 8))
      for (const finish of finishers) finish()
      return finishers.length > 0
    })
  }

  /** Closes or terminates a host, or else the bus. */
  end(host, method) {
    const ended = host ? [host] : this.hosts
    this.isEnding ||= !host
    this.mishaps.hasTerminated ||= method === 'terminate'
    for (const it of ended) it.endingAt ??= this.moment()
    void Promise.resolve((host?.handle ?? this.bus)[method]()).then(() => {
      for (const it of ended) it.endedAt ??= this.moment()
      this.isClosed ||= !host
    })
  }

  toggleWatchers() {
    if (this.#watchers.length) return this.#watchers.splice(0).forEach((remove) => remove())
    if (this.isEnding) return
    const forWorkers = (take) => (envelope) => {
      const it = envelope.tag !== this.events.relay.tag && this.sends[serialOf(envelope.payload)]
      if (it?.thread) take(it)
    }
    this.#watchers = [
      this.bus.use(
        forWorkers((it) => {
          it.isAccepted = false
          this.onArrival(it)
        }),
      ),
      this.bus.onAny(forWorkers((it) => (it.isAccepted = true))),
    ]
  }

  /** Notes which hosts owe this send an outcome. A closing one may take its own threads' sends. */
  onArrival(it) {
    const hosts = it.to ? [it.to] : this.hosts
    it.owing = hosts.filter(isOpen)
    it.optional = hosts.filter((host) => !isOpen(host) && (it.to || host === it.thread?.host))
  }

  /** The library has terminated a thread, or a `crash` step has. */
  onThreadEnd(thread) {
    this.log?.(`${thread.name} is terminated`)
    if (thread.hasCrashed || !thread.host.options.killAfter) return
    if (thread.phase === 'retired' && ![...this.open].some(mayBeCancelled)) return
    // A host that fails to start takes its other threads with it.
    if (thread.host.handle.state === 'failed') return
    const isKnownBlocked = thread.far.isBlocked && !thread.wasUnheard
    this.mishaps.kills.push({ thread, isKnownBlocked, open: [...this.open] })
  }

  async #begin() {
    const { hosts, history = 'started', isWatched } = this.scenario
    const onError = (error, origin) => {
      this.reports.push({ error, ...origin })
      this.log?.(`onError: ${origin.tag} ${origin.handler}: ${error?.code ?? error}`)
    }
    const feed = () => this.isOver || new Promise((resolve) => this.#feeds.push(resolve))
    this.bus = this.library.createBus({ onError })
    this.bus.on(this.events.relay, (index) => send(this, this.relayed[index]).done)
    this.bus.on(this.events.feed, async function* () {
      yield 'first'
      await feed()
    })
    if (isWatched) this.toggleWatchers()
    for (const host of hosts) spawnHost(this, { ...host, lazy: host.lazy && history === 'cold' })
    await HISTORIES[history](this)
    this.countsAtStart = this.bus.metrics().events
  }

  /** Notes what the page must know by now, however the library packs its messages. */
  #takeStock() {
    const { machine } = this
    for (const thread of machine.threads) {
      thread.wasUnheard = thread.near.canDeliver
      if (!thread.unheard.length || thread.near.isDead || !machine.isHeard(thread)) continue
      for (const run of thread.unheard.splice(0)) run.heardAt = this.moment()
    }
    if (!this.open.size || !machine.isQuiet) return
    for (const it of this.open) {
      const { runs, settled, owing, tag } = it
      if (settled.length) it.quietAt ??= this.moment()
      const hasHadAll = it.method === 'emit' && runs.length === owing?.length * HANDLERS[tag].length
      if (!(settled.length || hasHadAll) || runs.some(({ ended }) => !ended)) continue
      it.overAt = this.moment()
      this.open.delete(it)
    }
    for (const thread of machine.threads)
      if (thread.phase === 'running' && !thread.far.isDead) thread.inUseAt = this.moment()
  }
}
