import { BusError } from '../base/errors.js'
import { Queue } from '../base/queue.js'
import { runOf } from '../core/handlers/run.js'
import { AHEAD } from '../core/streams/stream-reader.js'
import { soon, type Cancel } from '../base/timing.js'
import type { Connection } from '../core/events/types.js'
import { CALL, TALLY } from '../services/events.js'
import type { Ledger } from '../services/ledger.js'
import { runLent } from '../services/method.js'
import { receiveFrom, type Channel } from '../transports/platform.js'
import { countMessage, isTurnDue, onNextTurn } from '../transports/turns.js'
import { flattenThrown, reviveThrown, type FlatThrown } from '../wire/platform-copy.js'
import { IncomingRun, isTrusted, QUICK_MS, type Answerer, type RunServices } from './incoming.js'
import { Outbox } from './outbox.js'
import type { Outgoing } from './outgoing.js'
import { FIELDS, FIRST_FIELD, isMessage, isWellFormed, Kind, type Message } from './records.js'

/** Microtasks allowed to async methods that never really wait, to answer before a slow one begins. */
const SETTLING_HOPS = 8
/** An end that is behind by more messages than this answers them together. */
const LONE_MESSAGES = 16
/** How long one of several connections may have the thread, before the others' messages are read. */
const SHARE_MS = 8

export interface SessionOptions {
  readonly ledger: Ledger
  readonly calls: Outgoing
  /** What this end calls the other. */
  readonly farAddress: number
  /** The exposed methods, by name. */
  readonly methods?: ReadonlyMap<string, Answerer>
  /** Other connections may be served beside this one. */
  readonly isShared?: boolean
  /** Gets an `Open` or a `Retire` record. */
  onNews(kind: Kind, number: number): void
  /** The far end has said farewell; or, if `isBroken`, something that no threadbus would. */
  onGone(cause: unknown, isBroken: boolean): void
}

/** One end of one direct connection, on either side. It reads the records in order, and acts on them. */
export class Session implements RunServices {
  readonly outbox: Outbox
  readonly connection: Connection
  readonly senderAddress: number
  readonly runs = new Map<number, IncomingRun>()
  readonly #options: SessionOptions
  readonly #controller = new AbortController()
  readonly #stopListening: Cancel
  readonly #receivers: Map<string, Answerer>
  readonly #unread = new Queue<Message>()
  /** The calls whose `Cancel` has arrived and has not been read. */
  readonly #cancelled = new Set<unknown>()
  #message: Message | undefined
  #at = 0
  #received = 0
  /** When the latest message was sent, so that all that was said before then has arrived. */
  #heardAt = 0
  #receivedAt = 0
  /** How many messages in a row were waiting already when the one before was received. */
  #backlog = 0
  #ahead = AHEAD
  #order = 0
  /** The last async run, until it has had its microtasks. */
  #unsettled: IncomingRun | undefined
  #isPaused = false
  #isInRun = false
  #isEnded = false

  constructor(port: Channel, options: SessionOptions) {
    const { ledger, calls, farAddress } = options
    this.#options = options
    this.senderAddress = farAddress
    this.connection = { signal: this.#controller.signal }
    this.outbox = new Outbox(port, (cause) => this.#break(cause))
    this.#receivers = new Map<string, Answerer>([
      [CALL, { run: (payload, context) => runLent(ledger, payload, context) }],
      [
        TALLY,
        { run: (ids, it) => ledger.onTally(ids as [], runOf(it).senderAddress), quickRuns: 0 },
      ],
    ])
    calls.connect(this.outbox)
    // Chromium gives null for what it cannot read.
    const isOurs = (data: unknown): data is Message | null => isMessage(data) || data === null
    this.#stopListening = receiveFrom(port, isOurs, (message) => this.#receive(message))
  }

  /** Whether a call of the far end has begun and has not been answered. */
  get isRunning(): boolean {
    return this.#isInRun || this.runs.size > 0
  }

  /** Reads all that has arrived, with no pause. */
  hurry(): void {
    this.#read(true)
  }

  /** Tells the far end why, hears no more, and aborts its calls. */
  end(error: unknown, cause: unknown): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.#stopListening()
    this.outbox.tell(Kind.Bye, 0, flattenThrown(cause, 'a farewell'))
    this.outbox.flush()
    this.#controller.abort(error)
    for (const run of this.runs.values()) run.abort(error)
  }

  /** Takes null for what may have been a message that could not be read. */
  #receive(message: Message | null): void {
    if (!message) return this.outbox.tell(Kind.Count, 0)
    countMessage()
    this.#received++
    if (!isWellFormed(message)) return this.#break(new TypeError('it sent a malformed message'))
    this.#heardAt = message[1]
    this.#backlog = message[1] < this.#receivedAt ? this.#backlog + 1 : 0
    this.#receivedAt = Date.now()
    for (let at = FIRST_FIELD; at < message.length; at += FIELDS) {
      const [kind, number] = [message[at], message[at + 1]]
      if (kind === Kind.Cancel) this.#cancelled.add(number)
      // The answer is the last record of its message.
      else if (kind === Kind.Count && number && number !== this.#received)
        return this.#break(new Error('a message could not be read (messageerror)'))
    }
    this.#unread.push(message)
    if (!this.#isPaused) this.#read()
  }

  #break(cause: unknown): void {
    if (!this.#isEnded) this.#options.onGone(cause, true)
  }

  #read(isHurried?: boolean): void {
    const { outbox } = this
    let now = Date.now()
    let flushedAt = now
    // A method may read its port by itself, if that delivers at once.
    this.#isPaused = true
    // If each message got an answer of its own, a steady load would decay into one message for each call.
    const isMerging = this.#backlog > LONE_MESSAGES && !this.runs.size
    if (isMerging) outbox.hold(onNextTurn)
    try {
      while (!this.#isEnded) {
        const at = this.#at
        const message = this.#message
        if (!message || at >= message.length) {
          this.#at = FIRST_FIELD
          if ((this.#message = this.#unread.shift())) continue
          break
        }
        const kind = message[at] as Kind
        const number = message[at + 1] as number
        if (kind > Kind.Cancellable) {
          this.#at += FIELDS
          this.#act(kind, number, message[at + 3])
          continue
        }
        // The first run could no longer be aborted, and would keep its place under a `concurrency`.
        if (this.runs.has(number)) throw new TypeError('it gave two calls one number')
        const tag = message[at + 2] as string
        const answerer = this.#options.methods?.get(tag) ?? this.#receivers.get(tag) ?? missing(tag)
        const mayBlock = !isTrusted(answerer)
        // While this thread was busy, its cancellation or another connection's call may have come.
        const slice = kind === Kind.Cancellable ? 1 : this.#options.isShared && SHARE_MS
        const isStale = !!slice && isTurnDue(slice, this.#heardAt, now)
        if (!isHurried && (isStale || (mayBlock && this.#unsettled))) return this.#pause(isStale)
        this.#at += FIELDS
        if (this.#cancelled.has(number)) continue
        if (mayBlock || now !== flushedAt) {
          outbox.flush()
          flushedAt = now = Date.now()
        }
        if (this.#at < message.length) outbox.hold()
        const run = new IncomingRun(
          this,
          answerer,
          number,
          tag,
          message[1],
          this.#ahead,
          message[at + 3],
        )
        if (answerer.limit) run.order = this.#order = answerer.limit.orderAfter(this.#order)
        this.#isInRun = true
        if (run.begin()) this.#unsettled = run
        this.#isInRun = false
        const start = now
        now = Date.now()
        if (answerer.quickRuns !== undefined)
          answerer.quickRuns = now - start > QUICK_MS ? 0 : answerer.quickRuns + 1
      }
    } catch (cause) {
      this.#break(cause)
    }
    this.#isPaused = false
    this.#unsettled = undefined
    // An async method's next step may block the thread.
    if (!isMerging || this.runs.size) outbox.flush()
  }

  #pause(isForTurn: boolean): void {
    const settle = (hops: number): void => {
      if (hops && this.#unsettled?.isAnswered === false) return soon(() => settle(hops - 1))
      this.#unsettled = undefined
      this.#read()
    }
    this.outbox.flush()
    if (isForTurn) onNextTurn(() => settle(0))
    else settle(SETTLING_HOPS)
  }

  #act(kind: Kind, number: number, value: unknown): void {
    const { calls, ledger, onNews, onGone } = this.#options
    const { outbox } = this
    const open = calls.open.get(number)
    const call = open?.isSent ? open : undefined
    if (kind >= Kind.Fail) value = reviveThrown(value as FlatThrown, ledger.peer.revive)
    switch (kind) {
      case Kind.Reply:
      case Kind.Fail:
        return call && calls.finish(call, kind === Kind.Reply, value)
      case Kind.Item:
        return call && calls.onItem(call, value)
      case Kind.Read:
        return this.runs.get(number)?.window?.onRead(value as number)
      case Kind.Cancel:
        this.#cancelled.delete(number)
        return this.runs.get(number)?.abort(value)
      case Kind.Ahead:
        return void (this.#ahead = number)
      case Kind.Count:
        if (!number) outbox.tell(Kind.Count, outbox.sent + 1)
        return outbox.flush()
      case Kind.Bye:
        return onGone(value, false)
      default:
        return onNews(kind, number)
    }
  }
}

function missing(tag: string): Answerer {
  return {
    run() {
      throw new BusError('NO_HANDLER', `The exposed object has no method "${tag}".`, { tag })
    },
  }
}
