// Plays a scenario on the real bus, scheduler and registry, and writes down all that users would see.
import { Clock, Port, runningThread, settle } from './simulation.ts'

/** How many handlers every host has for each event. */
export const HANDLERS = { single: 1, pair: 2, cancellable: 1, asked: 2, limited: 1, streamed: 1 }
export const ITEMS = 5
export const AHEAD = 2

const among = (list, pick) => list[pick % list.length]

export class World {
  clock = new Clock()
  hosts = []
  options = []
  threads = []
  /** Every send, by serial number, and every start of a handler. */
  sends = []
  runs = []
  reports = []
  #library
  #waiting = []
  #absentReaders = []
  #watchers
  /** Settled sends, of whose end a worker may have yet to hear. */
  #unconfirmed = []
  recyclings = []
  #stopPageHandler

  constructor(library) {
    this.#library = library
    const types = Object.keys(HANDLERS).map((name) => [name, library.eventType()])
    this.events = library.defineEvents('m', Object.fromEntries(types))
    this.bus = library.createBus({
      onError: (error, origin) => this.reports.push({ error, ...origin }),
    })
    this.#watch()
  }

  #watch() {
    this.#watchers = [
      this.bus.use(({ payload }) => void this.#expect(this.sends[payload?.serial])),
      this.bus.onAny(
        ({ payload }) =>
          this.sends[payload?.serial] && (this.sends[payload.serial].isAccepted = true),
      ),
    ]
  }

  async play({ hosts, opening, steps }) {
    const uninstall = this.clock.install()
    try {
      for (const options of hosts) this.#spawn(options, opening === 'cold')
      if (opening !== 'cold') await this.#runOut()
      if (opening === 'warm' || opening === 'stalling') await this.#warmUp()
      if (opening === 'stalling') await this.#makePageLate()
      this.countsAtStart = this.bus.metrics().events
      for (const step of steps) {
        await this[step.kind](step)
        await settle()
      }
      await this.#runOut()
      this.metrics = this.bus.metrics()
      this.streamsAtRest = this.runs.filter(
        (it) => it.isStream && !it.ended && !it.thread.far.isDead,
      )
      void this.bus.close().then(() => (this.isClosed = true))
      await this.#runOut()
      for (const resume of this.#absentReaders) resume()
      await this.#runOut()
    } finally {
      uninstall()
    }
  }

  get mayRecycle() {
    return this.recyclings.length > 0 || this.options.some(({ recycleAfter }) => recycleAfter)
  }

  emit(step) {
    for (let n = 0; n < step.count; n++)
      this.call({
        ...step,
        method: 'emit',
        behaviour: n === step.trapsAt ? 'trap' : step.behaviour,
      })
  }

  /** Emits with no options, middleware or observer, which are the ones that skip planning. */
  burst({ count, behaviour, trapsAt }) {
    for (const remove of this.#watchers) remove()
    for (let n = 0; n < count; n++) {
      const send = { serial: this.sends.length, tag: 'single', method: 'emit', settled: [] }
      const payload = { serial: send.serial, behaviour: n === trapsAt ? 'trap' : behaviour }
      this.sends.push(send)
      this.#expect(send)
      try {
        this.bus.emit(this.events.single, payload)
        send.isAccepted = true
      } catch (error) {
        send.settled.push({ error })
      }
    }
    try {
      this.#watch()
    } catch (error) {
      if (error.code !== 'CLOSED') throw error
    }
  }

  call({ from, tag, method, behaviour, hasSignal, reader, ...step }) {
    const { key, priority, timeout, runTimeout, supersede } = step
    const thread =
      from < 20
        ? among(
            this.threads.filter((it) => it.isSetUp && !it.far.isDead && !it.isTornDown),
            from,
          )
        : undefined
    const controller = hasSignal ? new AbortController() : undefined
    const send = {
      serial: this.sends.length,
      tag,
      method,
      thread,
      key,
      priority,
      controller,
      settled: [],
    }
    this.sends.push(send)
    const options = {
      key,
      priority,
      timeout,
      runTimeout,
      supersede,
      signal: controller?.signal,
      ahead: AHEAD,
    }
    const record = (fate) => {
      send.settled.push(fate)
      // With no message on its way to a worker, whatever has not started yet never may.
      if (this.threads.every(({ far }) => !far.inbox.length)) send.quietAfter = this.runs.length
      else this.#unconfirmed.push(send)
    }
    try {
      const sent = (thread?.registry ?? this.bus)[method](
        this.events[tag],
        { serial: send.serial, behaviour },
        options,
      )
      const answer = reader ? this.#read(sent, send, reader) : sent
      answer?.then(
        (value) => record({ value }),
        (error) => record({ error }),
      )
    } catch (error) {
      record({ error })
    }
  }

  /** The page does nothing for this long, while its workers do all that they can. */
  async stall({ ms }) {
    for (let hasMoved = true; hasMoved; await settle()) {
      const thread = this.threads.find(({ far }) => far.inbox.length)
      const turn = this.clock.turns.findIndex((it) => it.thread)
      if (thread) runningThread.run(thread, () => thread.far.deliver())
      else if (turn >= 0) await this.turn({ pick: turn })
      else hasMoved = false
    }
    this.clock.now += ms
  }

  /** A thread's event loop turns, which first brings the messages that were waiting. */
  async turn({ pick }) {
    const { turns } = this.clock
    const [{ run, thread } = {}] = turns.splice(pick % turns.length, 1)
    if (!run) return false
    while (thread?.far.inbox.length) {
      runningThread.run(thread, () => thread.far.deliver())
      await settle()
    }
    if (!thread?.far.isDead) runningThread.run(thread, run)
    return true
  }

  recycle({ pick }) {
    const recycling = { isOver: false }
    this.recyclings.push(recycling)
    among(this.hosts, pick)
      .recycle()
      .catch(() => {})
      .then(() => (recycling.isOver = true))
  }

  async deliver({ pick, count }) {
    for (let n = 0; n < count; n++) {
      const busy = this.threads
        .flatMap(({ near, far }) => [near, far])
        .filter(({ inbox }) => inbox.length)
      if (!busy.length) return false
      const port = among(busy, pick)
      runningThread.run(
        this.threads.find(({ far }) => far === port),
        () => port.deliver(),
      )
      await settle()
      for (const thread of this.threads)
        if (!thread.near.inbox.length && !thread.far.isDead) thread.unheard = []
    }
    return true
  }

  finish({ pick, ok }) {
    this.#waiting.splice(pick % this.#waiting.length, 1)[0]?.(ok)
  }

  abort({ pick }) {
    among(
      this.sends.filter(({ controller }) => controller),
      pick,
    )?.controller.abort('aborted')
  }

  async tick({ ms }) {
    const until = this.clock.now + ms
    while (this.clock.fireWithin(until - this.clock.now)) await settle()
    this.clock.now = Math.max(until, this.clock.now)
  }

  toggle() {
    if (this.#stopPageHandler) return void (this.#stopPageHandler = this.#stopPageHandler())
    if (this.isEnding) return
    const handle = this.#handler('page', { unheard: [], far: {} })
    this.#stopPageHandler = this.bus.on(this.events.asked, handle, { name: 'page', priority: 40 })
  }

  crash({ pick, isOrderly }) {
    const thread = among(
      this.threads.filter(({ far }) => !far.isDead),
      pick,
    )
    if (thread) this.hasCrashed = true
    if (thread && !isOrderly) this.hasCrashedAbruptly = true
    if (isOrderly) thread?.far.close()
    else thread?.near.terminate()
  }

  end({ pick, method }) {
    const target = among([...this.hosts, this.bus], pick)
    this.isEnding ||= target === this.bus
    this.hasClosedHost = true
    void target[method]()
  }

  /** Notes which hosts owe this send an outcome. A closing one may take its own threads' sends. */
  #expect(send) {
    if (!send) return
    const isOpen = ({ state }) => !['closing', 'closed', 'failed'].includes(state)
    const isOwn = ({ name, state }) => state === 'closing' && name === send.thread?.host
    send.owing = this.hosts.filter(isOpen).map(({ name }) => name)
    send.optional = this.hosts.filter(isOwn).map(({ name }) => name)
  }

  #spawn(options, mayBeLazy) {
    const name = `h${this.hosts.length}`
    const factory = () => {
      const [near, far] = Port.pair()
      const registry = this.#library.createRegistry()
      const thread = { host: name, near, far, registry, unheard: [] }
      near.terminate = () => [near, far].forEach((port) => Port.prototype.close.call(port))
      for (const [tag, count] of Object.entries(HANDLERS)) {
        for (let n = 0; n < count; n++) {
          const handler = `${name}/${tag}${n}`
          const concurrency = tag === 'limited' ? 1 : undefined
          const handle =
            tag === 'streamed' ? this.#generator(handler, thread) : this.#handler(handler, thread)
          registry.on(this.events[tag], handle, { name: handler, concurrency })
        }
      }
      const setup = () => (thread.isSetUp = true)
      registry.serve({ port: far, setup, teardown: () => (thread.isTornDown = true) })
      this.threads.push(thread)
      return near
    }
    this.hosts.push(this.bus.spawn(factory, { ...options, name, lazy: options.lazy && mayBeLazy }))
    this.hosts.at(-1).ready.catch(() => {})
    this.options.push(options)
  }

  #handler(handler, thread) {
    return (payload) => {
      if (!payload) return undefined
      this.#confirm()
      const run = { handler, thread, serial: payload.serial, index: this.runs.length }
      this.runs.push(run)
      const end = (ok) => {
        if (!thread.far.isDead)
          thread.unheard.push(Object.assign(run, { ended: ok ? 'ok' : 'threw' }))
        if (ok) return [handler, run.serial]
        throw new Error(`${handler} ${run.serial}`)
      }
      if (payload.behaviour === 'trap') {
        this.hasCrashed = true
        run.ended = 'threw'
        throw new WebAssembly.RuntimeError('trap')
      }
      if (payload.behaviour === 'slow') this.clock.now += 30
      if (payload.behaviour !== 'wait') return end(payload.behaviour !== 'throw')
      const overlap = this.runs.filter(
        (it) => it.handler === handler && it.thread === thread && !it.ended,
      )
      run.overlap = overlap.length
      return this.#wait(thread).then(end)
    }
  }

  /** Once the workers have read all their messages, nothing that has settled may start. */
  #confirm() {
    if (this.threads.some(({ far }) => far.inbox.length)) return
    for (const send of this.#unconfirmed.splice(0)) send.quietAfter = this.runs.length
  }

  #generator(handler, thread) {
    const { runs, sends, clock } = this
    const wait = () => this.#wait(thread)
    async function* generate(run, behaviour) {
      try {
        run.isStream = true
        for (let n = 0; n < ITEMS; n++) {
          if (behaviour === 'slow') clock.now += 30
          if (behaviour === 'wait') await wait()
          if (behaviour === 'throw' && n === 3) throw new Error(`${handler} ${run.serial}`)
          run.mostAhead = Math.max(run.mostAhead ?? 0, n + 1 - sends[run.serial].asked)
          yield [run.serial, n]
        }
      } finally {
        run.ended = 'finally'
      }
    }
    return ({ serial, behaviour }) => {
      runs.push({ handler, thread, serial, index: runs.length })
      return generate(runs.at(-1), behaviour)
    }
  }

  /** Resolves at a `finish` step, unless the thread has ended: then it runs no more code. */
  #wait(thread) {
    return new Promise((resolve) => this.#waiting.push((ok) => thread.far.isDead || resolve(ok)))
  }

  async #read(stream, send, { leavesAt, stopsAt }) {
    Object.assign(send, { items: [], asked: 1 })
    for await (const item of stream) {
      const count = send.items.push(item)
      if (count === leavesAt) return 'left'
      send.isAbandoned ||= count === stopsAt
      if (count === stopsAt) await new Promise((resolve) => this.#absentReaders.push(resolve))
      send.asked++
    }
    return 'whole'
  }

  async #makePageLate() {
    for (const _ of [1, 2]) {
      this.bus.emit(this.events.single)
      await this.stall({ ms: 120 })
      while ((await this.deliver({ pick: 0, count: 1 })) || (await this.turn({ pick: 0 })));
    }
  }

  async #warmUp() {
    // It would take a thousand threads.
    if (this.mayRecycle) return
    for (let round = 0; round < 12; round++) {
      for (const event of [this.events.single, this.events.pair]) {
        for (let n = 0; n < 100; n++) {
          try {
            this.bus.emit(event)
          } catch {
            break // A small queue stays cold.
          }
        }
      }
      await this.#runOut()
    }
  }

  /** Lets all that is under way come to its end. */
  async #runOut() {
    const until = this.clock.now + 120_000
    for (let steps = 0; steps < 20_000; steps++) {
      await settle()
      if (await this.deliver({ pick: 0, count: 1 })) continue
      if (await this.turn({ pick: 0 })) continue
      if (this.#waiting.length) this.finish({ pick: 0, ok: true })
      // A thread that a stream keeps from being recycled goes on asking for ever.
      else if (!this.clock.fireWithin(until - this.clock.now)) return
    }
    throw new Error('the bus never comes to rest')
  }
}
