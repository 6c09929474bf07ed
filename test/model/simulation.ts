// Ports and a clock that move only when told to.

const nodeTimers = process.getBuiltinModule('timers')

/** The simulated thread whose code is running, if it is not the page. */
export const runningThread = new (process.getBuiltinModule('async_hooks').AsyncLocalStorage)()

/** A thread that serves several ports, as a SharedWorker does, outlives each of them. */
export const hasEnded = (thread) => !!thread?.far.isDead && !thread.isShared

let clocks = 0

export class Clock {
  /** Far beyond the last clock, so that no time that the library remembers reaches into this one. */
  start = ++clocks * 10_000_000
  now = this.start
  timers = new Map()
  /** The turns of the event loop that have been asked for, each with its thread. */
  turns = []
  #lastId = 0

  /** Takes over the globals, and gives the function that puts them back. */
  install() {
    const real = { setTimeout, clearTimeout, performance }
    const realNow = Date.now
    const realImmediate = nodeTimers.setImmediate
    Date.now = () => this.now
    nodeTimers.setImmediate = (run) => this.turns.push({ run, thread: runningThread.getStore() })
    Object.assign(globalThis, {
      performance: { now: () => this.now, timeOrigin: 0 },
      setTimeout: (run, ms = 0) => {
        this.timers.set(++this.#lastId, {
          run,
          at: this.now + ms,
          thread: runningThread.getStore(),
        })
        return this.#lastId
      },
      clearTimeout: (id) => this.timers.delete(id),
    })
    return () => {
      Object.assign(globalThis, real)
      Date.now = realNow
      nodeTimers.setImmediate = realImmediate
    }
  }

  /** Fires the earliest timer if it is due within this time, and says whether there was one. */
  fireWithin(ms, isWanted = () => true) {
    const wanted = [...this.timers].filter(([, it]) => isWanted(it))
    const [id, timer] = wanted.sort(([, a], [, b]) => a.at - b.at)[0] ?? []
    if (!timer || timer.at > this.now + ms) return false
    this.now = Math.max(this.now, timer.at)
    this.timers.delete(id)
    if (!hasEnded(timer.thread)) runningThread.run(timer.thread, timer.run)
    return true
  }
}

/** One end of a channel. What is posted to it waits in `inbox` until `deliver`. */
export class Port {
  inbox = []
  peer
  isDead = false
  /** Until then its thread is inside a job: it reads nothing, and what it posts does not leave. */
  blockedUntil = 0
  #listeners = new Map()

  static pair() {
    const [one, other] = [new Port(), new Port()]
    return [Object.assign(one, { peer: other }), Object.assign(other, { peer: one })]
  }

  get listenerCount() {
    return this.#listeners.size
  }

  get isBlocked() {
    return this.blockedUntil > Date.now()
  }

  get canDeliver() {
    return !this.isBlocked && this.inbox[0]?.due <= Date.now()
  }

  postMessage(message, transfer) {
    const data = structuredClone(message, { transfer })
    if (!this.isDead && !this.peer.isDead) this.peer.inbox.push({ data, due: this.blockedUntil })
  }

  addEventListener(type, listener) {
    this.#listeners.set(listener, type)
  }

  removeEventListener(_type, listener) {
    this.#listeners.delete(listener)
  }

  close() {
    this.isDead = true
    this.inbox = []
  }

  deliver() {
    const event = { data: this.inbox.shift().data, stopImmediatePropagation() {} }
    for (const [listener, type] of Array.from(this.#listeners))
      if (type === 'message') listener(event)
  }
}

/** Lets every microtask run. */
export const settle = () => new Promise((resolve) => setImmediate(resolve))

/** Passes what would end the process to `take`, and gives the function that stops doing so. */
export function catchUncaught(take) {
  const restorers = ['uncaughtException', 'unhandledRejection'].map((type) => {
    const listeners = process.listeners(type)
    process.removeAllListeners(type).on(type, take)
    return () => listeners.reduce((it, listener) => it.on(type, listener), process.off(type, take))
  })
  return () => restorers.forEach((restore) => restore())
}

export const among = (list, pick) => list[pick % list.length]
