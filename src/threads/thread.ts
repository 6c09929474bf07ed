import { releaseProxy, wrap, type Remote } from 'comlink'
import { judgeAfter } from '../transports/judging.js'
import type { ThreadStopped } from '../core/events/lifecycle.js'
import { after, coalesce, soon, type Cancel } from '../base/timing.js'
import { onNextTurn } from '../transports/turns.js'
import { closeCopy, Link, type Copier, type Copy, type RecordReader } from '../wire/index.js'
import { ToWorker, type Control } from '../wire/records.js'
import type { MemoryWriter } from '../wire/shared-memory.js'
import type { BlockedCall } from './blocked-call.js'
import { dial, type Connection, type Source } from '../transports/dial.js'
import { Side } from '../transports/greeting.js'

/** How long `teardown` waits for a cancelled handler to let go of the thread. */
const STUCK_GRACE_MS = 1000
const FIRST_PING_MS = 1000
const LAST_PING_MS = 32_000

let lastAddress = 0

export type StopReason = ThreadStopped['reason']

export interface ThreadEvents {
  onFrame(thread: Thread, reader: RecordReader): void
  /** Its `setup` has finished. */
  onReady(thread: Thread): void
  onLost(thread: Thread, reason: StopReason, cause: unknown): void
  /** The jobs that it was given and has not finished. */
  countJobs(thread: Thread): number
  /** Whether one of those has not been cancelled. */
  hasWork(thread: Thread): boolean
}

/** A call that a thread has made, and that is owed an answer. */
export interface OpenCall {
  readonly id: number
  /** The thread made it in its `setup` or its `teardown`. */
  readonly isOfHook: boolean
  /** The caller's signal has aborted. */
  abort(reason: unknown): void
  /** Set if it may have items. `onRead`: its reader has taken so many more. */
  stream: { readonly isStream: boolean; onRead(count: number): void } | undefined
}

/** The bus's side of one worker, from its start to its end. */
export class Thread {
  readonly link: Link
  /** Sends what is written once the messages that wait have been read. */
  readonly flushLater = coalesce(() => this.link.flush(), onNextTurn)
  readonly address = ++lastAddress
  /** By the thread's own numbers for them. */
  readonly calls = new Map<number, OpenCall>()
  isStarting = true
  /** Its `teardown` has been called. */
  isEnding = false
  /** Its transport is to end, and has asked for the connection to be finished. */
  isAskedToEnd = false
  /** It has asked not to idle out. */
  isKept = false
  /** Set once it has shared some. */
  memory: MemoryWriter | undefined
  /** Its latest `requestSync`. */
  blockedCall: BlockedCall | undefined
  readonly #events: ThreadEvents
  readonly #control: Remote<Control>
  #connection: Connection | undefined
  #unsentInit: Copy | undefined
  #cancelPing: Cancel | undefined
  #onEnd: (() => void) | undefined
  #isTornDown = false
  #isEnded = false

  /** `index` is its place in its host, and `hostRank` that host's place on the bus. */
  constructor(
    readonly name: string,
    readonly index: number,
    readonly hostRank: number,
    copier: Copier,
    events: ThreadEvents,
  ) {
    this.#events = events
    this.link = new Link(
      {
        onFrame: (reader) => {
          events.onFrame(this, reader)
          if (this.#isTornDown && !events.hasWork(this)) this.#onEnd!()
        },
        onBroken: (cause) => this.lose('lost', cause),
      },
      copier,
    )
    this.#control = wrap(this.link.control)
  }

  /** Its `setup` has yet to end, or its `teardown` has begun. */
  get isInHook(): boolean {
    return this.isStarting || this.isEnding
  }

  /** `init` is the host's one copy, or a function that makes one for this thread alone. */
  start(source: Source, init: Copy | (() => Copy), startTimeout: number): void {
    const onGone = (cause: unknown): void => this.lose('lost', cause)
    const onHello = (): void => {
      const isOwn = typeof init === 'function'
      this.link.out.push(ToWorker.Init, this.address)
      this.link.value(isOwn ? this.#unsentInit : init, isOwn)
      // If the thread ends first, its link never answers, and `lose` has said all there is to say.
      void this.#control.setup().then(() => {
        if (this.link.closed) return
        this.isStarting = false
        this.#events.onReady(this)
      })
    }
    try {
      if (typeof init === 'function') this.#unsentInit = init()
      this.#connection = dial(source, this.link, { side: Side.Bus, startTimeout, onHello, onGone })
    } catch (error) {
      soon(() => onGone(error))
    }
  }

  keepAlive(isKept: boolean): void {
    this.#connection?.keepAlive(isKept || this.isInHook)
  }

  /** Sends the jobs that it has been given. */
  send(): void {
    if (!this.link.size) return
    this.link.flush()
    this.expectReply()
  }

  /** It owes a reply. Only a later message can show that one went missing, so it is pinged. */
  expectReply(delay = FIRST_PING_MS): void {
    const ping = (): void => {
      this.#cancelPing = undefined
      if (!this.#events.countJobs(this)) return
      void this.#control.ping()
      if (delay < LAST_PING_MS) this.expectReply(delay * 2)
    }
    if (!this.link.closed) this.#cancelPing ??= after(delay, ping, true)
  }

  /** Runs the worker's `teardown`. Resolves when that is over, or the thread has ended. */
  tearDown(): Promise<void> {
    this.isEnding = true
    this.keepAlive(true)
    return new Promise((resolve) => {
      let cancelGrace = judgeAfter(
        STUCK_GRACE_MS,
        this.link,
        () => this.#events.countJobs(this) && finish(),
      )
      const finish = (): void => {
        cancelGrace()
        resolve()
      }
      this.#onEnd = finish
      if (this.isStarting) return finish()
      void this.#control.ping().then(cancelGrace)
      void this.#control.teardown().then(() => {
        if (this.link.closed || !this.#events.hasWork(this)) return finish()
        // It sent itself work that it did not await.
        this.#isTornDown = true
        cancelGrace = judgeAfter(STUCK_GRACE_MS, this.link, finish)
      })
    })
  }

  /** The thread has ended unasked. */
  lose(reason: StopReason, cause: unknown): void {
    if (!this.link.closed) this.#events.onLost(this, reason, cause)
  }

  /** It has ended, so nobody is left to read the streams that it asked for. A wait must not keep it from ending. */
  abandonStreams(reason: unknown): void {
    this.blockedCall?.cancel(reason)
    for (const call of this.calls.values()) if (call.stream?.isStream) call.abort(reason)
  }

  /** Closes a connector's port in order. `end` is still to follow. */
  hangUp(): unknown {
    return this.#connection?.isByConnector && this.#connection.close()
  }

  /** Lets go of the worker. */
  end(): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.#cancelPing?.()
    closeCopy(this.#unsentInit)
    this.#connection?.abort()
    this.link.close()
    // Until then Comlink holds the link, and through it this thread and its whole bus.
    this.#control[releaseProxy]()
    this.#onEnd?.()
  }
}
