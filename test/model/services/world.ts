// Plays one scenario of services between simulated threads, and keeps the record that the rules read.
import { Machine } from '../machine.ts'
import { catchUncaught, hasEnded, runningThread, settle } from '../simulation.ts'
import { callService, readLate, release, use } from './calls.ts'
import { SERVICE_STEPS } from './steps.ts'
import { addHost, servePage } from './threads.ts'

export class ServiceWorld {
  machine = new Machine(() => this.#onMove())
  page = { name: 'page', far: {} }
  hosts = []
  /** Of clients, handles and callbacks alike, by their serial numbers. */
  calls = []
  /** In the order of their starts. */
  runs = []
  /** Each handle that users' code has been given: with its `holder`, and the `value` that it is for. */
  handles = []
  /** Each value that was marked, with its `owner`. */
  values = []
  /** What `onError` got. */
  reports = []
  uncaught = []
  kills = []
  backlogs = []
  steadySpells = []
  waiting = []
  recyclings = []
  mishaps = { crashedAt: [] }
  isEnding = false
  #moments = 0
  #moves = 0

  constructor(library, scenario) {
    Object.assign(this, { library, scenario })
  }

  /** `n` orders all that happens. Between two moments of one `move` lie only microtasks. */
  moment() {
    return { n: ++this.#moments, move: this.#moves, time: this.machine.clock.now }
  }

  /** `check` is called with each stage that the rules know. */
  async play(check) {
    const { machine, scenario } = this
    const restorers = [machine.clock.install(), catchUncaught((it) => this.uncaught.push(it))]
    try {
      this.bus = this.library.createBus({ onError: (error) => this.reports.push(error) })
      this.#watch()
      servePage(this)
      for (const options of scenario.hosts) addHost(this, options)
      if (scenario.isStarted) await machine.flow()
      for (const { kind, ...fields } of scenario.steps) {
        await SERVICE_STEPS[kind](this, fields)
        await settle()
        this.#onMove()
        if (kind === 'flow') check('flowed')
      }
      await machine.flow()
      check('flowed')
      await this.#windDown()
      check('rest')
      this.end(undefined, 'close')
      await this.runOut()
      check('closed')
    } finally {
      await settle()
      for (const restore of restorers) restore()
    }
  }

  /** Ends a host, or else the bus. */
  end(host, method) {
    const ending = { isOver: false }
    this.isEnding ||= !host
    for (const it of host ? [host] : this.hosts) it.isEnded = true
    for (const it of host ? [host] : [...this.hosts, this.page])
      it.isTerminated ||= method === 'terminate'
    void Promise.resolve((host?.handle ?? this.bus)[method]()).then(() => {
      ending.isOver = true
      this.isClosed ||= !host
    })
    return ending
  }

  /** All goes on for up to this long, and whatever waits may finish. */
  runOut(ms = 60_000) {
    return this.machine.run(ms, () => this.waiting.splice(0).map((it) => it()).length > 0)
  }

  /** Resolves at a `finish` step, unless the thread has ended: then it runs no more code. */
  pause(thread) {
    return new Promise((go) => this.waiting.push(() => hasEnded(thread) || go()))
  }

  askPage(thread) {
    return callService(this, thread, { host: this.page, behaviour: 'slow' })
  }

  on(thread, run) {
    return runningThread.run(thread === this.page ? undefined : thread, run)
  }

  get liveHandles() {
    return this.handles.filter((it) => !it.isReleased && !it.holder.far.isDead)
  }

  get isAnyHostStarting() {
    return this.hosts.some(({ handle }) => ['idle', 'starting'].includes(handle.state))
  }

  #watch() {
    const { bus, calls, library } = this
    bus.on(library.lifecycle.stopped, ({ reason }) => {
      if (reason === 'killed') this.kills.push(this.lastStop)
    })
    if (!this.scenario.hasMiddleware) return
    bus.use((event) => {
      const call = event.tag === 'threadbus.call' && calls[event.payload[2]]
      if (call) call.isSeen = true
    })
  }

  #onMove() {
    this.#moves++
    if (!this.isAnyHostStarting) return
    for (const call of this.calls) call.mayAwaitStart ||= !call.runs.length
  }

  async #windDown() {
    await this.runOut()
    // Time has passed, and what was not let go must still be there.
    for (const handle of this.liveHandles) use(this, handle)
    for (const call of this.calls.slice()) readLate(this, call)
    await this.runOut()
    for (const handle of this.liveHandles) release(this, handle)
    await this.runOut()
  }
}
