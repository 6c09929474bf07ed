// Plays calls with callbacks and handles between simulated threads, and checks what services promise.
import { Machine } from './machine.ts'
import { demandOf } from './rules/rule.ts'
import { among, catchUncaught, Port, runningThread, settle } from './simulation.ts'
import { STEPS } from './steps.ts'

const demand = demandOf('Services')

const TOLD = 3
const PAGE = { name: 'page', far: {} }

export class ServiceWorld {
  machine = new Machine(() => {})
  hosts = []
  calls = []
  /** Each handle that users' code has been given: with its `holder`, and the `value` that it is for. */
  handles = []
  /** Each value that was marked: with its `owner`, and the numbers of the calls that reached it. */
  values = []
  waiting = []
  recyclings = []
  mishaps = { crashedAt: [] }
  #uncaught = []
  #isEnding = false

  constructor(library, scenario) {
    Object.assign(this, { library, scenario })
  }

  moment() {}

  async play() {
    const restorers = [this.machine.clock.install(), catchUncaught((it) => this.#uncaught.push(it))]
    try {
      this.bus = this.library.createBus({ onError() {} })
      this.#serve(this.bus, 'page', PAGE)
      for (const options of this.scenario.hosts) this.#spawn(options)
      if (this.scenario.isStarted) await this.machine.flow()
      for (const { kind, ...fields } of this.scenario.steps) {
        await (kind in this.#steps ? this.#steps[kind](fields) : STEPS[kind](this, fields))
        await settle()
      }
      await this.#runOut()
      // Time has passed, and what was not let go must still be there.
      for (const handle of this.#live()) this.#use(handle)
      await this.#runOut()
      for (const handle of this.#live()) this.#release(handle)
      await this.#runOut()
      this.#checkAtRest()
      this.end(undefined, 'close')
      await this.#runOut()
      demand(this.isClosed, () => 'close() never resolved')
      demand(!this.#uncaught.length, () => `the library threw ${this.#uncaught[0].stack}`)
    } finally {
      await settle()
      for (const restore of restorers) restore()
    }
  }

  end(host, method) {
    this.#isEnding ||= !host
    for (const it of host ? [host] : this.hosts) it.isEnded = true
    const ending = Promise.resolve((host?.handle ?? this.bus)[method]())
    void ending.then(() => (this.isClosed ||= !host))
  }

  #steps = {
    call: (wish) => this.#call(wish),
    use: ({ pick = 0, count }) => {
      for (let n = 0; n < count && this.#live().length; n++) this.#use(among(this.#live(), pick))
    },
    release: ({ pick = 0 }) => this.#live().length && this.#release(among(this.#live(), pick)),
    abort: ({ pick = 0 }) => {
      const call = among(
        this.calls.filter((it) => it.controller && !it.end),
        pick,
      )
      if (call) this.#on(call.from, () => call.controller.abort('aborted'))
    },
  }

  #runOut() {
    return this.machine.run(60_000, () => this.waiting.splice(0).map((it) => it()).length > 0)
  }

  #on(thread, run) {
    return runningThread.run(thread === PAGE ? undefined : thread, run)
  }

  #live() {
    return this.handles.filter((it) => !it.isReleased && !it.holder.far.isDead)
  }

  #spawn(options) {
    const host = { name: `h${this.hosts.length}`, options }
    const start = () => {
      const [near, far] = Port.pair()
      const thread = { name: `${host.name}.${this.machine.threads.length}`, host, near, far }
      near.terminate = () => [near, far].forEach((port) => Port.prototype.close.call(port))
      this.machine.threads.push(thread)
      this.#on(thread, () => {
        thread.messenger = this.library.createRegistry()
        this.#serve(thread.messenger, host.name, thread, options.concurrency)
        const [setup, teardown] = ['isRunning', 'isRetiring'].map((it) => () => (thread[it] = true))
        thread.messenger.serve({ port: far, setup, teardown })
      })
      return near
    }
    host.handle = this.bus.spawn(start, { ...options, name: host.name })
    host.handle.ready.catch(() => {})
    this.hosts.push(host)
  }

  /** Gives a marked object with its number, which is how the model knows a handle's value. */
  #lend(owner) {
    const value = { owner, reached: [] }
    const number = this.values.push(value) - 1
    const touch = (serial) => value.reached.push(serial) && number
    return { number, handle: this.library.remote({ touch }) }
  }

  #keep(holder, { number, handle }, call) {
    this.handles.push({ holder, handle, value: this.values[number], number, call })
  }

  #serve(messenger, name, thread, concurrency) {
    const pause = () => new Promise((go) => this.waiting.push(() => thread.far.isDead || go()))
    const methods = {
      work: (serial, tell, given) => {
        const call = this.calls[serial]
        if (given) this.#keep(thread, given, call)
        const finish = () => {
          for (let n = 0; n < TOLD; n++) tell(n)
          if (call.behaviour === 'throw') throw new Error('planned')
          return this.#lend(thread)
        }
        return call.behaviour === 'wait' ? pause().then(finish) : finish()
      },
      scan: (serial, tell) => {
        const next = async (n) => {
          if (this.calls[serial].behaviour === 'wait') await pause()
          tell(n)
          return this.#lend(thread)
        }
        return (async function* () {
          for (let n = 0; n < TOLD; n++) yield await next(n)
        })()
      },
    }
    messenger.register(this.library.service(name, methods, { concurrency }))
  }

  #track(call, promise) {
    this.calls.push(call)
    const end = (it) =>
      Object.assign(call, {
        end: it,
        toldAtEnd: call.told?.length,
        wasRetiring: call.from.isRetiring,
      })
    void promise().then(
      () => end('ok'),
      (error) => end(error.code ?? error.message ?? error),
    )
  }

  #call({ from, to, method, behaviour, gives, timeout, hasSignal, priority }) {
    const threads = this.machine.threads.filter((it) => it.isRunning && !it.far.isDead)
    const thread = (from === undefined ? undefined : among(threads, from)) ?? PAGE
    if (thread === PAGE && this.#isEnding) return
    const { name } = among([...this.hosts, PAGE], to)
    const controller = hasSignal && new AbortController()
    const options = { timeout, priority, signal: controller?.signal, ahead: 2 }
    const client = this.library.client(thread.messenger ?? this.bus, name, options)
    const call = { from: thread, method, behaviour, controller, told: [] }
    const serial = this.calls.length
    const tell = (n) => void call.told.push(n)
    const run = async () => {
      if (method === 'work')
        return this.#keep(thread, await client.work(serial, tell, gives && this.#lend(thread)))
      for await (const item of client.scan(serial, tell)) {
        this.#keep(thread, item)
        if (method === 'peek') break
      }
    }
    this.#on(thread, () => this.#track(call, run))
  }

  #use(it) {
    const serial = this.calls.length
    const run = async () => {
      const number = await it.handle.touch(serial)
      if (number !== it.number) throw new Error('another value answered')
    }
    this.#on(it.holder, () => this.#track({ from: it.holder, through: it }, run))
  }

  #release(it) {
    it.isReleased = true
    this.#on(it.holder, () => this.library.release(it.handle))
  }

  /** Whether a thread may have ended for another reason than idling. */
  #mayHaveEnded({ host, hasCrashed }) {
    if (!host) return false
    const isRecycled = host.options.recycleAfter || this.recyclings.some((it) => it.host === host)
    return hasCrashed || isRecycled || host.isEnded || host.handle.state === 'failed'
  }

  #checkAtRest() {
    const isLossy = this.#isEnding || this.hosts.some(({ options }) => options.maxQueued)
    this.calls.forEach(({ from, end, told, toldAtEnd, method, through }, serial) => {
      if (from.far.isDead) return
      demand(end, () => `call ${serial} never settled`)
      demand(/^([A-Z_]+|ok|planned|aborted)$/.test(end), () => `call ${serial} ended in ${end}`)
      if (through) {
        // An argument's handle may go with a call that was cut short, or whose thread was leaving.
        const { call } = through
        const isInDoubt = call && (!['ok', 'planned'].includes(call.end) || call.wasRetiring)
        const isExcused = isInDoubt || this.#isEnding || this.#mayHaveEnded(through.value.owner)
        const holds = end === 'ok' || end === 'QUEUE_FULL' || isExcused
        return demand(holds, () => `the handle of call ${serial} was lost, with ${end}`)
      }
      const isRising = told.every((n, at) => !at || n > told[at - 1])
      demand(isRising, () => `call ${serial} was told ${told}`)
      if (method === 'peek' || !['ok', 'planned'].includes(end)) return
      demand(toldAtEnd === told.length, () => `call ${serial} was told of more after its end`)
      demand(isLossy || toldAtEnd === TOLD, () => `call ${serial} ended before its callbacks`)
    })
    for (const { reached } of this.values) {
      const isRising = reached.every((n, at) => !at || n > reached[at - 1])
      demand(isRising, () => `a handle's calls came as ${reached}`)
    }
    for (const { host, isOver } of this.recyclings)
      demand(isOver, () => `recycle() of ${host.name} never resolved`)
    // A thread that has lent nothing idles out, which shows that all has been given back.
    for (const { name, options } of this.hosts.filter((it) => it.options.size?.max)) {
      const left = this.machine.threads.filter((it) => it.host.name === name && !it.far.isDead)
      demand(left.length <= options.size.min, () => `${left.map((it) => it.name)} did not idle out`)
    }
  }
}
