import { check, describe, isThenable } from '../base/checks.js'
import { BusError, type BusErrorCode } from '../base/errors.js'
import type { EventType } from '../core/events/events.js'
import { lifecycle } from '../core/events/lifecycle.js'
import { after, soon } from '../base/timing.js'
import { closeCopy, Link, type Copier, type Copy } from '../wire/index.js'
import { dial, type Source } from '../transports/dial.js'
import { isOtherVersion, Side } from '../transports/greeting.js'
import { Departure } from '../transports/page-life.js'
import { backOff } from '../transports/restarts.js'
import { Retirement, type Workload } from './retirement.js'
import type { Settings } from './settings.js'
import { Slot } from './slot.js'
import { Thread, type StopReason, type ThreadEvents } from './thread.js'

export const enum Phase {
  /** No thread has been needed yet, so the host's listeners are not known. */
  Idle,
  Starting,
  Running,
  Ended,
}

export interface PoolEvents extends Workload, Pick<ThreadEvents, 'onFrame'> {
  /** A thread has been made, and is about to start. */
  onCreate(thread: Thread, slot: Slot): void
  /** The first thread of a `'per-handler'` host is ready, so its handlers can each have a slot. */
  spread(addSlots: (size: number) => void): void
  /** One or more threads have begun to take work. */
  onOpen(): void
  /** A thread has ended: as planned, or lost with this error. */
  onEnd(thread: Thread, reason: StopReason, error?: BusError): void
  /** An elastic pool has failed to add or renew a thread, and its slot is vacant again. */
  onMiss(thread: Thread, error: BusError): void
  onStartFailed(thread: Thread, error: BusError): void
  report(error: unknown, thread: string): void
  /** Emits a `lifecycle` event. */
  announce(event: EventType, payload: unknown): void
}

/** Starts a host's threads, replaces those that are lost or retired, and ends them. */
export class Pool {
  readonly slots: Slot[] = []
  readonly retirement: Retirement
  phase = Phase.Idle
  readonly #settings: Settings
  readonly #rank: number
  readonly #source: Source
  readonly #copier: Copier
  readonly #events: PoolEvents
  readonly #init: Copy | ((thread: { index: number }) => unknown)
  /** Each says whether it has resolved its `recycle`. */
  #recyclers: (() => boolean)[] = []
  /** Starts on demand that have failed in a row. */
  #misses = 0
  #isClosing = false
  #hasWork = false

  constructor(
    settings: Settings,
    rank: number,
    source: Source,
    init: unknown,
    copier: Copier,
    events: PoolEvents,
  ) {
    this.#settings = settings
    this.#rank = rank
    this.#source = source
    this.#copier = copier
    this.#events = events
    this.retirement = new Retirement(settings, this.slots, events, (slot) => this.#retire(slot))
    try {
      this.#init = typeof init === 'function' ? (init as () => unknown) : this.#copy(init)
    } catch (error) {
      // A bad `init` fails the start as a bad factory does.
      this.#init = () => {
        throw error
      }
    }
  }

  /** It has no thread that is to stay, and gets none until work waits. */
  get isAsleep(): boolean {
    return !this.slots.some(({ isInUse }) => isInUse)
  }

  /** One of its threads is waiting for an answer from the bus. */
  get awaitsBus(): boolean {
    return this.slots.some(({ thread }) => thread?.calls.size)
  }

  start(): void {
    if (this.phase !== Phase.Idle) return
    this.phase = Phase.Starting
    this.#addSlots(this.#settings.max, this.#settings.min || 1)
  }

  /** Starts a thread for each vacant slot that work waits for, up to `min` again, and one at a time for other work. */
  grow(hasWorkFor: (slot: Slot | undefined) => boolean): void {
    const { slots } = this
    if (this.phase !== Phase.Running || slots.some(({ isBackingOff }) => isBackingOff)) return
    for (const slot of slots) if (slot.isVacant && hasWorkFor(slot)) this.#fill(slot)
    const vacancies = slots.filter(({ isVacant }) => isVacant)
    const lacking = Math.max(0, this.#settings.min - (slots.length - vacancies.length))
    for (const slot of vacancies.splice(0, lacking)) this.#fill(slot)
    const [vacant] = vacancies
    if (vacant && hasWorkFor(undefined) && !slots.some(({ isComing }) => isComing))
      this.#fill(vacant)
  }

  /** Resolves when each of the present threads has a replacement that is ready, or needs none. */
  recycle(): Promise<void> {
    const { slots } = this
    const old = slots.map(({ thread }) => thread)
    const isDone = (slot: Slot): boolean =>
      !slot.isComing && !(slot.thread && old.includes(slot.thread))
    for (const slot of slots) this.retirement.recycle(slot)
    return new Promise((resolve) => {
      this.#recyclers.push(() => (this.#isClosing || slots.every(isDone)) && (resolve(), true))
      this.#onChange()
    })
  }

  /** For `unref`: the threads keep the process alive only while the host has work. */
  setHasWork(hasWork: boolean): void {
    this.#hasWork = hasWork
    if (!this.#settings.unref) return
    for (const { thread, jobsLeft } of this.slots) thread?.keepAlive(hasWork || jobsLeft <= 0)
  }

  /** Starts no more threads, and resolves when each has run its `teardown`. */
  async tearDown(): Promise<void> {
    this.#isClosing = true
    await Promise.all(this.slots.map((slot) => this.#tearDown(slot)))
    if (this.#settings.reconnects) await Promise.allSettled([this.slots[0]?.thread?.hangUp()])
  }

  /** Lets go of every thread, and gives them. `announceStops` is to follow. */
  end(): Thread[] {
    if (this.phase === Phase.Idle) dismiss(this.#source)
    this.phase = Phase.Ended
    this.#isClosing = true
    if (typeof this.#init !== 'function') closeCopy(this.#init)
    return this.slots.flatMap((slot) => this.#empty(slot) ?? [])
  }

  announceStops(reason: StopReason, slots = this.slots): void {
    for (const slot of slots) {
      if (!slot.wasAnnounced) continue
      slot.wasAnnounced = false
      const stop = { host: this.#settings.name, thread: slot.name, reason }
      this.#events.announce(lifecycle.stopped, stop)
    }
    this.#onChange()
  }

  #copy(init: unknown): Copy {
    check(!isThenable(init), 'init', 'a value, or a synchronous function that gives one', init)
    return this.#copier.take(init, this.#settings.name, 'init')
  }

  #fill(slot: Slot): void {
    if (this.#isClosing) return
    const events = this.#events
    const init = this.#init
    const { name, index } = slot
    const thread = new Thread(name, index, this.#rank, this.#copier, {
      ...events,
      onReady: () => this.#onReady(slot),
      onLost: (lost, reason, cause) => this.#onLost(lost, slot, reason, cause),
    })
    slot.thread = thread
    slot.isVacant = false
    slot.jobsLeft = this.#settings.recycleAfter
    events.onCreate(thread, slot)
    const own = typeof init === 'function' ? () => this.#copy(init({ index })) : init
    thread.start(this.#source, own, this.#settings.startTimeout)
  }

  #addSlots(size: number, filled: number): void {
    const { slots } = this
    while (slots.length < size) {
      const slot = new Slot(`${this.#settings.name}#${slots.length}`, slots.length)
      if (slots.push(slot) <= filled) this.#fill(slot)
    }
  }

  #onReady(slot: Slot): void {
    const events = this.#events
    let opening = [slot]
    this.#misses = 0
    if (this.#settings.reconnects) this.#settings.restarts.onConnected()
    if (this.phase === Phase.Starting) {
      if (this.#settings.perHandler && !slot.index)
        events.spread((size) => this.#addSlots(size, size))
      if (this.slots.some((it) => it.isComing)) return
      this.phase = Phase.Running
      opening = this.slots.filter((it) => it.thread)
    }
    for (const it of opening) {
      it.isRestarting = false
      if (it.jobsLeft > 0 && !it.teardown) it.readyThread = it.thread
    }
    events.onOpen()
    for (const it of opening) {
      if (it.thread?.isEnding !== false) continue
      it.wasAnnounced = true
      events.announce(lifecycle.started, { host: this.#settings.name, thread: it.name })
      this.retirement.review(it)
    }
    this.#onChange()
  }

  #onChange(): void {
    this.setHasWork(this.#hasWork)
    this.#recyclers = this.#recyclers.filter((isResolved) => !isResolved())
  }

  #onLost(thread: Thread, slot: Slot, reason: StopReason, cause: unknown): void {
    const { name: host, restarts, reconnects, min, max } = this.#settings
    const why = cause instanceof Error ? cause.message : describe(cause)
    const failure = (code: BusErrorCode, message: string): BusError =>
      new BusError(reconnects && isOtherVersion(cause) ? 'VERSION_MISMATCH' : code, message, {
        host,
        cause,
      })
    const loss = (what: string): BusError =>
      failure('WORKER_LOST', `Thread "${thread.name}" ${what}.`)
    const isFirst = this.phase === Phase.Starting
    if (!isFirst && !reconnects && min < max && thread.isStarting && !slot.isRestarting) {
      // The network may be down for a while, so this costs no restart, and later demand tries again.
      this.#vacate(slot, backOff(++this.#misses))
      this.#events.onMiss(thread, loss(`failed to start: ${why}. Later calls try again`))
      return this.#onChange()
    }
    const isRoutine = reconnects && (!thread.isStarting || cause instanceof Departure)
    if (slot.teardown && !this.#isClosing) {
      // It was to end anyway, so `#retire` goes on from here.
      thread.end()
      if (!isRoutine) this.#events.report(loss(`was lost in its teardown: ${why}`), thread.name)
      return
    }
    const [delay, fate] = restarts.decide(
      { cause, isByConnector: reconnects, isRoutine, isFirst },
      this.#isClosing,
    )
    if (isFirst && delay === undefined) {
      const error = failure('START_FAILED', `Host "${host}" failed to start: ${why}`)
      return this.#events.onStartFailed(thread, error)
    }
    const error = loss(`was lost: ${why}. It is ${fate}; what it had begun is not run again`)
    const replace = (): void => {
      slot.setTimer()
      slot.restarts++
      this.#fill(slot)
    }
    if (isRoutine && !min && !thread.isStarting && delay !== undefined) this.#vacate(slot, delay)
    else {
      this.#empty(slot)
      slot.isRestarting = true
      if (delay === undefined) slot.failure = error
      else if (delay) slot.setTimer(after(delay, replace))
      else soon(replace)
    }
    this.#events.onEnd(thread, reason, error)
    this.announceStops(reason, [slot])
  }

  /** The slot gets another thread when work waits for one, and not within this time. */
  #vacate(slot: Slot, ms: number): void {
    this.#empty(slot)
    slot.isVacant = slot.isBackingOff = true
    const resume = (): void => {
      slot.setTimer()
      slot.isBackingOff = false
      this.#events.onResume()
    }
    slot.setTimer(after(ms, resume))
  }

  async #retire(slot: Slot): Promise<void> {
    const thread = slot.thread!
    await this.#tearDown(slot)
    // It may have been lost meanwhile, and the end of a closing host is that host's to tell.
    if (slot.thread !== thread || this.#isClosing) return
    this.#empty(slot)
    const inUse = this.slots.filter((it) => it !== slot && it.isInUse).length
    const isReplaced = slot.jobsLeft <= 0 || inUse < this.#settings.min
    slot.isVacant = !isReplaced
    this.#events.onEnd(thread, 'closed')
    if (isReplaced) this.#fill(slot)
    this.announceStops('closed', [slot])
  }

  #tearDown(slot: Slot): Promise<void> | undefined {
    slot.setTimer()
    slot.readyThread = undefined
    return (slot.teardown ??= slot.thread?.tearDown())
  }

  #empty(slot: Slot): Thread | undefined {
    const { thread } = slot
    slot.setTimer()
    slot.thread = slot.readyThread = slot.teardown = undefined
    thread?.end()
    return thread
  }
}

/** Lets go of a source that was never started. A registry that waits at a port is told. */
function dismiss(source: Source): void {
  if (typeof source === 'function') return
  const ignore = (): void => {}
  const link = new Link({ onFrame: ignore, onBroken: ignore })
  dial(source, link, {
    side: Side.Bus,
    startTimeout: Infinity,
    onHello: ignore,
    onGone: ignore,
  }).abort()
}
