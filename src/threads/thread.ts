import { releaseProxy, wrap, type Remote } from 'comlink'
import type { ThreadStopped } from '../core/lifecycle.js'
import { after, soon, type Cancel } from '../core/timing.js'
import { Link, type Copier, type FrameReader, type Snapshot } from '../wire/index.js'
import { ToWorker, type Control } from '../wire/records.js'
import { connect, type Connection, type Source } from './connection.js'

/** How long `teardown` waits for a cancelled handler to let go of the thread. */
const STUCK_GRACE_MS = 1000
const FIRST_PING_MS = 1000
const LAST_PING_MS = 32_000

export type StopReason = ThreadStopped['reason']

export interface ThreadEvents {
  onFrame(thread: Thread, reader: FrameReader): void
  /** Its `setup` has finished. */
  onReady(thread: Thread): void
  onLost(thread: Thread, reason: StopReason, cause: unknown): void
  /** The jobs that it was given and has not finished. */
  countJobs(thread: Thread): number
}

/** A call that a thread has made, and that is owed an answer. */
export interface OpenCall {
  /** The caller's signal has aborted. */
  abort(reason: unknown): void
  /** A stream has this: its reader has taken so many more items. */
  onRead: ((count: number) => void) | undefined
}

/** The bus's side of one worker, from its start to its end. */
export class Thread {
  readonly link: Link
  /** By the thread's own numbers for them. */
  readonly calls = new Map<number, OpenCall>()
  isStarting = true
  /** Its `teardown` has been called. */
  isEnding = false
  readonly #events: ThreadEvents
  readonly #control: Remote<Control>
  #connection: Connection | undefined
  #unsentInit: Snapshot | undefined
  #cancelPing: Cancel | undefined
  #onEnd: (() => void) | undefined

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
        onFrame: (reader) => events.onFrame(this, reader),
        onBroken: (cause) => this.lose('lost', cause),
      },
      copier,
    )
    this.#control = wrap(this.link.control)
  }

  /** `init` is the host's one snapshot, or a function that makes one for this thread alone. */
  start(source: Source, init: Snapshot | (() => Snapshot), startTimeout: number): void {
    const onGone = (cause: unknown): void => this.lose('lost', cause)
    const onHello = (): void => {
      const own = this.#unsentInit
      this.link.out.number(ToWorker.Init).value(own ?? (init as Snapshot), !!own)
      // If the thread ends first, its link never answers, and `lose` has said all there is to say.
      void this.#control.setup().then(() => {
        if (this.link.closed) return
        this.isStarting = false
        this.#events.onReady(this)
      })
    }
    try {
      if (typeof init === 'function') this.#unsentInit = init()
      this.#connection = connect(source, this.link, startTimeout, { onHello, onGone })
    } catch (error) {
      soon(() => onGone(error))
    }
  }

  keepAlive(isKept: boolean): void {
    this.#connection?.keepAlive(isKept || this.isStarting || this.isEnding)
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
      const cancelGrace = after(STUCK_GRACE_MS, () => this.#events.countJobs(this) && finish())
      const finish = (): void => {
        cancelGrace?.()
        resolve()
      }
      this.#onEnd = finish
      if (this.isStarting) return finish()
      void this.#control.ping().then(cancelGrace)
      void this.#control.teardown().then(finish)
    })
  }

  /** The thread has ended unasked. */
  lose(reason: StopReason, cause: unknown): void {
    if (!this.link.closed) this.#events.onLost(this, reason, cause)
  }

  /** It has ended, so nobody is left to read the streams that it asked for. */
  abandonStreams(reason: unknown): void {
    for (const call of this.calls.values()) if (call.onRead) call.abort(reason)
  }

  /** Lets go of the worker. */
  end(): void {
    if (this.link.closed) return
    this.#cancelPing?.()
    this.#unsentInit?.close()
    this.#connection?.disconnect()
    this.link.close()
    // Until then Comlink holds the link, and through it this thread and its whole bus.
    this.#control[releaseProxy]()
    this.#onEnd?.()
  }
}
