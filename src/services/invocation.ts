// The caller's end of one call.
import { isReference } from '../base/checks.js'
import { disposeKey } from '../base/dispose.js'
import { BusError, type BusErrorCode } from '../base/errors.js'
import type { EventType } from '../core/events/events.js'
import { discard, own } from '../base/resources.js'
import { Mode, type Caller, type StreamCaller } from '../core/events/results.js'
import { readStream } from '../core/streams/stream-reader.js'
import { soon } from '../base/timing.js'
import { Unsearched } from '../base/transfer.js'
import { extendStack, isHarmless, unwrapThrown } from './failures.js'
import { ITS_CALL, Tally, type Hold, type Ledger, type Target } from './ledger.js'
import { Order, type Opening } from './opening.js'
import {
  isManifest,
  isParcel,
  keyOf,
  markersOf,
  pack,
  targets,
  unpack,
  type Ends,
} from './parcel.js'
import { findsMarks } from './remote.js'
import { Reply, type Tether } from './reply.js'

/** Leaving a loop waits at most this long for the stream's source to clean up. */
const CLEAN_UP_MS = 1000

/** What is left of a call once it has settled, so that its promise holds nothing else. */
class Remains implements Tether {
  isAwaited = false
  items: AsyncIterableIterator<unknown> | undefined = undefined
  call: Invocation | undefined = undefined

  open(reply: Reply): AsyncIterableIterator<unknown> {
    return readStream(this.call?.options ?? {}, ({ signal }, reader) => {
      signal!.addEventListener('abort', () => this.call?.onLeave?.(signal!.reason))
      if (this.call?.readBy(reader)) return
      const noStream = 'threadbus: this method gave no stream: await it'
      reply.then((it) => it === this.items || reader.reject(new TypeError(noStream)), reader.reject)
    })
  }
}

class Invocation implements StreamCaller {
  readonly reply: Reply
  declare onRead: (count: number) => void
  declare onLeave?: (reason: unknown) => void
  readonly #target: Target
  readonly #tag: string
  readonly #remains = new Remains()
  #resolve!: (value?: unknown) => void
  #reject!: (error: unknown) => void
  /** Set if its arguments hold callbacks, handles or signals, whose calls must come before its end. */
  #lent: { ends: Ends; key?: string } | undefined
  #isUsingHold = false
  #opening: Opening[0] | undefined
  #reader: StreamCaller | undefined
  /** Gets the end of a call that has turned out to be a stream. */
  #streamEnd: Caller | undefined
  #isParked = false
  #isAnswered = false

  constructor(target: Target, event: EventType, args: unknown[]) {
    const { ledger, hold, options } = target
    this.#target = target
    this.#tag = event.tag
    this.#remains.call = this
    this.reply = new Reply(this.#remains, (resolve, reject) => {
      this.#resolve = resolve
      this.#reject = reject
    })
    try {
      if (hold) ledger.use(hold)
      this.#isUsingHold = !!hold
      const mode = options.broadcast && !hold ? Mode.Request : Mode.Method
      target.send(mode, event, args.some(isReference) ? this.#payloadOf(args) : args, options, this)
    } catch (refusal) {
      this.reject(refusal)
    }
  }

  get options(): Target['options'] {
    return this.#target.options
  }

  /** Says whether the call is known to be a stream. */
  readBy(reader: StreamCaller): boolean {
    this.#reader = reader
    reader.onRead = this.onRead
    return !!this.#opening
  }

  push(item: unknown): void {
    const { ledger } = this.#target
    if (this.#isAnswered) return discard(item)
    if (!this.#opening) return this.#onOpening((item as Opening)[0])
    const reader = this.#reader!
    reader.whenLeft ??= cleanUpOf(ledger, this.#opening)
    if (!isParcel(item)) return reader.push(item)
    try {
      const borrowed: Hold[] = []
      const [value] = unpack(ledger, item, borrowed)
      const close = (): void => {
        for (const hold of borrowed) ledger.close(hold)
        discard(item)
      }
      own(value, [{ close }])
      reader.push(value)
    } catch (error) {
      this.onLeave!(error)
    }
  }

  resolve(reply: unknown): void {
    if (this.#isAnswered) return
    try {
      if (isParcel(reply)) [reply] = unpack(this.#target.ledger, reply, [])
    } catch (error) {
      return this.reject(error)
    }
    this.#end(true, reply)
  }

  reject(error: unknown): void {
    if (!this.#isAnswered) this.#end(false, error)
  }

  #payloadOf(args: unknown[]): unknown {
    const { ledger } = this.#target
    const search = (): unknown[] => {
      const ends: Ends = []
      try {
        const payload = pack(ledger, args, ITS_CALL, ends)
        if (ends.length) this.#lent = { ends, key: keyOf(markersOf(payload)) }
        return payload
      } catch (error) {
        this.#lent = { ends }
        throw error
      }
    }
    const mayWait = ledger.peer.copiesFirst && !args.some(isEvident)
    return mayWait ? new Unsearched(args, findsMarks, search) : search()
  }

  #onOpening(opening: Opening[0]): void {
    const { id, address, isOffer } = (this.#opening = opening)
    const remains = this.#remains
    this.onRead(1)
    if (!isOffer) return this.#becomeStream()
    // On one thread the opening comes before the caller can await.
    soon(() => {
      if (this.#isAnswered) return
      if (remains.isAwaited) this.#becomeStream()
      else this.#park()
      const order = this.#isParked ? Order.Park : Order.Start
      this.#target.ledger.tell({ address }, [Tally.Run, id, order], undefined, this.onLeave)
    })
  }

  #becomeStream(): void {
    const remains = this.#remains
    this.#resolve((remains.items ??= remains.open(this.reply)))
    this.#streamEnd = this.#reader
  }

  /** Nobody wants the stream so far. If that changes, a second call reads it. */
  #park(): void {
    const parked = new Promise((resolve, reject) => (this.#streamEnd = { resolve, reject }))
    this.#isParked = true
    this.#resolve((this.#remains.items = lateItemsOf(parked, this.options)))
  }

  #end(ok: boolean, outcome: unknown): void {
    const { ledger, options } = this.#target
    const { line } = ledger
    const lent = this.#lent
    this.#isAnswered = true
    if (ok && !lent && line.isEmpty) return this.#settle(ok, outcome)

    const error = unwrapThrown(outcome)
    const isAborted = !ok && !!options.signal?.aborted
    // A call that is cut short waits neither for its callbacks nor for the calls before it.
    const code = !ok && codeOf(outcome, this.#tag)
    const isCutShort = isAborted || code === 'TIMEOUT' || code === 'SUPERSEDED'
    const settle = (): void => this.#settle(ok, outcome)
    const ready = isCutShort ? settle : line.join(settle)
    const proceed = (): void => {
      if (ok || this.#streamEnd || isAborted) ready()
      else extendStack(error, this.#resolve, ready)
    }
    if (!lent) return proceed()
    const parked = ok && this.#isParked && targets.get(outcome as object)?.hold
    if (parked) {
      // The stream may yet need its arguments.
      ledger.whenGivenBack(parked, endOf(ledger, lent, true))
      return proceed()
    }
    endOf(ledger, isCutShort ? { ends: lent.ends } : lent, ok, proceed)()
  }

  #settle(ok: boolean, outcome: unknown): void {
    const { ledger, hold } = this.#target
    const remains = this.#remains
    const value = ok ? outcome : unwrapThrown(outcome)
    remains.call = undefined
    if (this.#isUsingHold) ledger.endUse(hold!)
    if (this.#reader) delete this.#reader.onRead
    if (this.#streamEnd) return this.#streamEnd[ok ? 'resolve' : 'reject'](value)
    if (ok) return this.#resolve(value)
    this.#reject(value)
    // The result of a callback or a handle is often ignored, and so is that of a library's probe for a
    // method. Its failure is then reported, as an emit's is.
    if (remains.isAwaited || !(hold || codeOf(outcome, this.#tag) === 'NO_HANDLER')) return
    this.reply.catch(() => {})
    remains.isAwaited = false
    if (!isHarmless(outcome))
      ledger.later(() => remains.isAwaited || ledger.peer.report(value, this.#tag))
  }
}

export function invoke(target: Target, event: EventType, args: unknown[]): Reply {
  const ledger = target.ledgerFor?.(target.options.to) ?? target.ledger
  return new Invocation(ledger === target.ledger ? target : { ...target, ledger }, event, args)
    .reply
}

/** Whether it is plain, with no search, that arguments need a parcel. */
function isEvident(argument: unknown): boolean {
  return typeof argument === 'function' || isManifest(argument)
}

/** The code with which this call itself has failed, and not one that its method made. */
function codeOf(error: unknown, tag: string): BusErrorCode | false {
  return error instanceof BusError && error.tag === tag && error.code
}

/** Gives the function that ends what a call has lent. With a `key`, its callbacks' calls first begin. */
function endOf(
  { peer }: Ledger,
  { ends, key }: { ends: Ends; key?: string },
  ok: boolean,
  then?: () => void,
): () => void {
  const end = (): void => {
    for (const it of ends) it(ok)
    then?.()
  }
  return () => (key && peer.catchUp ? peer.catchUp(key, end) : end())
}

function cleanUpOf(ledger: Ledger, { id, address }: Opening[0]): () => Promise<unknown> {
  const options = { address, within: Infinity, timeout: CLEAN_UP_MS }
  return () => new Promise((done) => ledger.tell(options, [Tally.Run, id, Order.Await], done, done))
}

/** The items of a parked stream. `parked` gives the handle of a function that gives the stream. */
function lateItemsOf(
  parked: Promise<unknown>,
  options: Target['options'],
): AsyncIterableIterator<unknown> {
  async function* read(): AsyncGenerator {
    const target = targets.get((await parked) as object)!
    const { ledger, hold } = target
    try {
      const again = { ...target, options: { ...options, transfer: undefined } }
      yield* (ledger.proxyOf(again, true) as () => Reply)()
    } finally {
      ledger.close(hold!)
    }
  }
  const items = read()
  parked.catch(() => {})
  return Object.assign(items, { [disposeKey('asyncDispose')]: items.return })
}
