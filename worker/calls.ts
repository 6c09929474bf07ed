import { onAbort } from '../src/base/abort.js'
import { Burst } from '../src/base/burst.js'
import type { EventType } from '../src/core/events/events.js'
import type { ListenerTable } from '../src/core/handlers/listener-table.js'
import { ANY_TAG } from '../src/core/handlers/listener.js'
import { own } from '../src/base/resources.js'
import {
  answer,
  Mode,
  type Caller,
  type Outcome,
  type StreamCaller,
} from '../src/core/events/results.js'
import { sendingTime, type Cancel } from '../src/base/timing.js'
import type { CallOptions } from '../src/core/events/types.js'
import type { Copier, Copy, Link, RecordReader } from '../src/wire/index.js'
import { CallFlag, Status, ToBus, ToWorker, type WireOptions } from '../src/wire/records.js'

const LONE_CALLS = 16

/** A call that the bus has yet to answer. */
interface OpenCall {
  readonly mode: Mode
  readonly tag: string
  readonly options: CallOptions | undefined
  readonly caller: Caller | undefined
  readonly stopWatchingSignal: Cancel | undefined
  /** What this thread's own handlers gave, which needs no copy. */
  readonly ownReplies: unknown[]
  readonly ownItems: unknown[]
}

/** The job whose handler makes a call. */
interface Cause {
  readonly id: number
  readonly depth: number
}

interface Circumstances {
  readonly current: Cause | undefined
  /** The bus is tracing, and wants fine times. */
  readonly isTraced: boolean
}

/** What a registry sends to its bus, and the answers that come back. */
export class Calls {
  readonly #link: Link
  readonly #copier: Copier
  readonly #table: ListenerTable
  readonly #kept: Map<number, unknown>
  readonly #report: (error: unknown, tag: string) => void
  readonly #open = new Map<number, OpenCall>()
  readonly #burst = new Burst(LONE_CALLS)
  #sent = 0
  /** The last call, if it was a plain emit. */
  #plainEvent: EventType | undefined
  #lastCause: Cause | undefined
  #lastSentAt = 0

  constructor(
    link: Link,
    copier: Copier,
    table: ListenerTable,
    kept: Map<number, unknown>,
    report: (error: unknown, tag: string) => void,
  ) {
    this.#link = link
    this.#copier = copier
    this.#table = table
    this.#kept = kept
    this.#report = report
  }

  /** Gives the call's number. With `askingJob`, the thread is about to block for the answer. */
  send(
    mode: Mode,
    event: EventType,
    payload: unknown,
    options: CallOptions | undefined,
    caller: Caller | undefined,
    { current: cause, isTraced }: Circumstances,
    askingJob?: number,
  ): number {
    const { tag } = event
    const link = this.#link
    const copier = this.#copier
    const transfer = options?.transfer
    const number = ++this.#sent
    const isEcho = options?.passesSender
    const isWantedHere =
      !isEcho && this.#table.list(tag).length > 0 && options?.address === undefined
    let flags = 0
    let copy: Copy
    try {
      copy = copier.take(payload, tag, 'payload', isWantedHere ? undefined : transfer, link)
    } catch (error) {
      // Only the bus knows whether another thread wants the event, and so whether this matters.
      copy = copier.takeThrown(error, tag)
      flags |= CallFlag.Uncloneable
    }
    if (isWantedHere || (!isEcho && !transfer?.length && this.#table.list(ANY_TAG).length)) {
      this.#kept.set(-number, payload)
      flags |= CallFlag.Kept
    }
    if (options || caller) flags |= this.#openCall(number, mode, tag, options, caller)
    if (askingJob !== undefined) flags = (flags & ~CallFlag.Crowded) | CallFlag.Blocked

    const sentAt = sendingTime(isTraced)
    const { out } = link
    const plainEvent = flags || options ? undefined : event
    if (
      plainEvent &&
      plainEvent === this.#plainEvent &&
      cause === this.#lastCause &&
      sentAt === this.#lastSentAt
    ) {
      out.push(ToBus.NextCall)
    } else {
      const depth = cause ? cause.depth + 1 : 0
      out.push(ToBus.Call, sentAt, flags, number, mode, depth, cause?.id ?? 0)
      out.push(tag, event.version, options && wireOptionsOf(options))
      if (askingJob !== undefined) out.push(askingJob)
    }
    link.value(copy)
    this.#plainEvent = plainEvent
    this.#lastCause = cause
    this.#lastSentAt = sentAt
    if (this.#burst.mayWait(Math.floor(sentAt))) link.wrote()
    else link.flush()
    return number
  }

  /** Gives the index under which the bus will refer to the reply. */
  keepReply(number: number, reply: unknown): number {
    return (this.#open.get(number)?.ownReplies.push(reply) ?? 0) - 1
  }

  /** The bus still counts the item, so an empty one goes there and back in its place. */
  keepItem(number: number, item: unknown): void {
    this.#open.get(number)?.ownItems.push(item)
  }

  progress(number: number, value: unknown): void {
    const call = this.#open.get(number)
    try {
      call?.options!.onProgress!(value)
    } catch (error) {
      this.#report(error, call!.tag)
    }
  }

  read(record: ToWorker, reader: RecordReader): void {
    const number = reader.next()
    const call = this.#open.get(number)!
    const { tag, caller, ownItems } = call
    if (record === ToWorker.Progress) {
      const value = reader.value()
      const failure = reader.failure(tag, 'progress')
      return failure ? this.#report(failure, tag) : this.progress(number, value)
    }
    if (record === ToWorker.Item) {
      const item = reader.value()
      const failure = reader.failure(tag, 'item')
      own(item, reader.resources)
      if (!failure) return (caller as StreamCaller).push(ownItems.length ? ownItems.shift() : item)
      return this.#abort(number, tag, failure)
    }
    this.#open.delete(number)
    call.stopWatchingSignal?.()
    if (record === ToWorker.Refuse) {
      const error = this.#copier.readThrown(reader, tag)
      return caller?.reject(error)
    }
    const blocked = reader.next() === 1
    const outcomes = Array.from({ length: reader.next() }, () => this.#readOutcome(call, reader))
    if (caller) answer(caller, call.mode, outcomes, blocked)
  }

  end(error: unknown): void {
    for (const { caller, stopWatchingSignal } of this.#open.values()) {
      stopWatchingSignal?.()
      caller?.reject(error)
    }
    this.#open.clear()
  }

  /** Remembers a call if anything is to come back for it. Gives the `CallFlag`s that say what. */
  #openCall(
    number: number,
    mode: Mode,
    tag: string,
    options: CallOptions | undefined,
    caller: Caller | undefined,
  ): number {
    const { signal, onProgress } = options ?? {}
    if (!caller && !signal && !onProgress) return 0
    const stopWatchingSignal = onAbort(signal, (reason) => this.#abort(number, tag, reason))
    this.#open.set(number, {
      mode,
      tag,
      options,
      caller,
      stopWatchingSignal,
      ownReplies: [],
      ownItems: [],
    })
    if (mode >= Mode.Stream) {
      const reader = caller as StreamCaller
      reader.onRead = (count) => this.#link.tell(ToBus.Read, number, count)
      reader.onLeave = (reason) => this.#abort(number, tag, reason)
    }
    const cancellation = signal ? (signal.aborted ? CallFlag.Aborted : CallFlag.Signal) : 0
    const crowding = this.#open.size > LONE_CALLS ? CallFlag.Crowded : 0
    return CallFlag.Answer | cancellation | crowding | (onProgress ? CallFlag.Progress : 0)
  }

  #readOutcome({ tag, options, ownReplies }: OpenCall, reader: RecordReader): Outcome {
    const status: Status = reader.next()
    const info = {
      handler: reader.next<string>(),
      thread: reader.next<string>(),
      startedAt: reader.next(),
      durationMs: reader.next(),
    }
    const failed = (error: unknown): Outcome => ({ ...info, ok: false, error })
    if (status === Status.Failed) return failed(this.#copier.readThrown(reader, tag))
    const value = reader.value()
    const failure = reader.failure(tag, 'reply')
    if (failure) return failed(failure)
    own(value, reader.resources)
    if (status === Status.Aborted) return failed(options!.signal?.reason)
    return { ...info, ok: true, value: status === Status.Own ? ownReplies[value as number] : value }
  }

  #abort(number: number, tag: string, reason: unknown): void {
    const thrown = this.#copier.takeThrown(reason, tag)
    const call = this.#open.get(number)
    if (!call) return
    if (call.mode >= Mode.Stream) call.caller!.reject(reason)
    this.#link.out.push(ToBus.Abort, number)
    this.#link.value(thrown)
    this.#link.flush()
  }
}

function wireOptionsOf({
  timeout,
  runTimeout,
  supersede,
  key,
  priority,
  broadcast,
  ahead,
  address,
  within,
  passesSender,
}: CallOptions): WireOptions {
  return {
    timeout,
    runTimeout,
    supersede,
    key,
    priority,
    broadcast: !!broadcast,
    ahead,
    address,
    within,
    passesSender,
  }
}
