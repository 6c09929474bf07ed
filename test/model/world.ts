// Plays a scenario on the real bus, scheduler and registry, and writes down all that users would see.
import { Clock, Port, settle } from './simulation.ts'

/** How many handlers every host has for each event. */
export const HANDLERS = { single: 1, pair: 2, cancellable: 1, asked: 2, limited: 1 }

const among = (list, pick) => list[pick % list.length]

export class World {
  clock = new Clock()
  hosts = []
  threads = []
  /** Every send, by serial number, and every start of a handler. */
  sends = []
  runs = []
  reports = []
  #library
  #waiting = []
  #stopPageHandler

  constructor(library) {
    this.#library = library
    const types = Object.keys(HANDLERS).map((name) => [name, library.eventType()])
    this.events = library.defineEvents('m', Object.fromEntries(types))
    this.bus = library.createBus({
      onError: (error, origin) => this.reports.push({ error, ...origin }),
    })
    this.bus.use(({ payload }) => void this.#expect(this.sends[payload?.serial]))
    this.bus.onAny(
      ({ payload }) =>
        this.sends[payload?.serial] && (this.sends[payload.serial].isAccepted = true),
    )
  }

  async play({ hosts, opening, steps }) {
    const uninstall = this.clock.install()
    try {
      for (const options of hosts) this.#spawn(options, opening === 'cold')
      if (opening !== 'cold') await this.#runOut()
      if (opening === 'warm') await this.#warmUp()
      this.countsAtStart = this.bus.metrics().events
      for (const step of steps) {
        await this[step.kind](step)
        await settle()
      }
      await this.#runOut()
      this.metrics = this.bus.metrics()
      void this.bus.close().then(() => (this.isClosed = true))
      await this.#runOut()
    } finally {
      uninstall()
    }
  }

  emit(step) {
    for (let n = 0; n < step.count; n++) this.call({ ...step, method: 'emit' })
  }

  call({ from, tag, method, behaviour, hasSignal, key, timeout, supersede }) {
    const thread =
      from < 20
        ? among(
            this.threads.filter((it) => it.isSetUp && !it.far.isDead),
            from,
          )
        : undefined
    const controller = hasSignal ? new AbortController() : undefined
    const send = { serial: this.sends.length, tag, method, thread, key, controller, settled: [] }
    this.sends.push(send)
    const options = { key, timeout, supersede, signal: controller?.signal }
    const record = (fate) => {
      send.settled.push(fate)
      // With no message on its way to a worker, whatever has not started yet never may.
      if (this.threads.every(({ far }) => !far.inbox.length)) send.quietAfter = this.runs.length
    }
    try {
      const sent = (thread?.registry ?? this.bus)[method](
        this.events[tag],
        { serial: send.serial, behaviour },
        options,
      )
      sent?.then(
        (value) => record({ value }),
        (error) => record({ error }),
      )
    } catch (error) {
      record({ error })
    }
  }

  async deliver({ pick, count }) {
    for (let n = 0; n < count; n++) {
      const busy = this.threads
        .flatMap(({ near, far }) => [near, far])
        .filter(({ inbox }) => inbox.length)
      if (!busy.length) return false
      among(busy, pick).deliver()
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
    if (isOrderly) thread?.far.close()
    else thread?.near.terminate()
  }

  end({ pick, method }) {
    const target = among([...this.hosts, this.bus], pick)
    this.isEnding ||= target === this.bus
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
          registry.on(this.events[tag], this.#handler(handler, thread), {
            name: handler,
            concurrency,
          })
        }
      }
      registry.serve({ port: far, setup: () => (thread.isSetUp = true) })
      this.threads.push(thread)
      return near
    }
    this.hosts.push(this.bus.spawn(factory, { ...options, name, lazy: options.lazy && mayBeLazy }))
    this.hosts.at(-1).ready.catch(() => {})
  }

  #handler(handler, thread) {
    return (payload) => {
      if (!payload) return undefined
      const run = { handler, thread, serial: payload.serial, index: this.runs.length }
      this.runs.push(run)
      const end = (ok) => {
        if (!thread.far.isDead)
          thread.unheard.push(Object.assign(run, { ended: ok ? 'ok' : 'threw' }))
        if (ok) return [handler, run.serial]
        throw new Error(`${handler} ${run.serial}`)
      }
      if (payload.behaviour === 'slow') this.clock.now += 30
      if (payload.behaviour !== 'wait') return end(payload.behaviour !== 'throw')
      const overlap = this.runs.filter(
        (it) => it.handler === handler && it.thread === thread && !it.ended,
      )
      run.overlap = overlap.length
      return new Promise((resolve) => this.#waiting.push(resolve)).then(end)
    }
  }

  async #warmUp() {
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
    for (let steps = 0; steps < 20_000; steps++) {
      await settle()
      if (await this.deliver({ pick: 0, count: 1 })) continue
      if (this.#waiting.length) this.finish({ pick: 0, ok: true })
      else if (!this.clock.fireWithin(Infinity)) return
    }
    throw new Error('the bus never comes to rest')
  }
}
