import { onAbort } from '../src/core/abort.js'
import type { EventType } from '../src/core/events.js'
import { ANY_TAG } from '../src/core/listener.js'
import { answer, Mode, type Caller, type Outcome } from '../src/core/results.js'
import type { Cancel } from '../src/core/timing.js'
import type { SendOptions } from '../src/core/types.js'
import type { FrameReader } from '../src/wire/index.js'
import { CallFlag, Status, ToBus, ToWorker } from '../src/wire/records.js'
import type { OutcomeInfo, WireOptions } from '../src/wire/records.js'
import type { Snapshot } from '../src/wire/index.js'
import type { Session } from './session.js'

/** So many calls in a row leave one by one, since the handler may go on to block the thread. */
const SHORT_BURST = 16

/** A call that the bus has yet to answer. */
interface OpenCall {
  readonly mode: Mode
  readonly tag: string
  readonly options: SendOptions | undefined
  readonly caller: Caller | undefined
  readonly stopWatchingSignal: Cancel | undefined
  /** Replies of this thread's own handlers, which need no copy. */
  readonly ownReplies: unknown[]
}

/** What a registry sends to its bus, and the answers that come back. */
export class Outbox {
  readonly #session: Session
  readonly #open = new Map<number, OpenCall>()
  #sent = 0
  #lastSentAt = 0
  #burstLength = 0

  constructor(session: Session) {
    this.#session = session
  }

  send(
    mode: Mode,
    { tag, version }: EventType,
    payload: unknown,
    options: SendOptions | undefined,
    caller: Caller | undefined,
  ): void {
    const { link, copier, table, kept, runner } = this.#session
    const { signal, onProgress, transfer, timeout, supersede, key, broadcast } = options ?? {}
    const number = ++this.#sent
    const isWantedHere = table.list(tag).length > 0
    let flags = 0
    let snapshot: Snapshot
    try {
      snapshot = copier.take(payload, tag, 'payload', isWantedHere ? undefined : transfer)
    } catch (error) {
      // Only the bus knows whether another thread wants the event, and so whether this matters.
      snapshot = copier.takeThrown(error, tag)
      flags |= CallFlag.Uncloneable
    }
    if (isWantedHere || (!transfer?.length && table.list(ANY_TAG).length)) {
      kept.set(-number, payload)
      flags |= CallFlag.Kept
    }
    if (signal) flags |= signal.aborted ? CallFlag.Aborted : CallFlag.Signal
    if (onProgress) flags |= CallFlag.Progress
    if (caller || signal || onProgress) {
      const stopWatchingSignal = onAbort(signal, (reason) => this.#abort(number, tag, reason))
      this.#open.set(number, { mode, tag, options, caller, stopWatchingSignal, ownReplies: [] })
      flags |= CallFlag.Answer
    }

    const now = Date.now()
    const { out } = link
    const wire: WireOptions = { timeout, supersede, key, broadcast: !!broadcast }
    out.number(ToBus.Call).number(now).number(flags).number(number).number(mode)
    out.number(runner.current ? runner.current.depth + 1 : 0)
    out.item(tag).number(version)
    if (options) out.value(copier.take(wire, tag, 'payload'))
    else out.item(undefined)
    out.value(snapshot)
    const gap = now - this.#lastSentAt
    this.#lastSentAt = now
    if (gap > 1) this.#burstLength = 0
    // The rest of a long burst shares a frame for each millisecond.
    if (++this.#burstLength > SHORT_BURST && !gap) link.wrote()
    else link.flush()
  }

  /** Gives the index under which the bus will refer to the reply. */
  keepReply(number: number, reply: unknown): number {
    return (this.#open.get(number)?.ownReplies.push(reply) ?? 0) - 1
  }

  progress(number: number, value: unknown): void {
    const call = this.#open.get(number)
    try {
      call?.options!.onProgress!(value)
    } catch (error) {
      this.#session.report(error, call!.tag)
    }
  }

  read(record: ToWorker, reader: FrameReader): void {
    const session = this.#session
    const number = reader.number()
    const call = this.#open.get(number)!
    const { tag, caller } = call
    if (record === ToWorker.Progress) {
      const value = reader.value()
      if (reader.unreadable) return session.report(reader.failure(tag, 'progress'), tag)
      return this.progress(number, value)
    }
    this.#open.delete(number)
    call.stopWatchingSignal?.()
    if (record === ToWorker.Refuse) {
      const error = session.copier.readThrown(reader, tag)
      return caller?.reject(error)
    }
    const blocked = reader.number() === 1
    const outcomes = Array.from({ length: reader.number() }, () => this.#readOutcome(call, reader))
    if (caller) answer(caller, call.mode, outcomes, blocked)
  }

  end(error: unknown): void {
    for (const { caller, stopWatchingSignal } of this.#open.values()) {
      stopWatchingSignal?.()
      caller?.reject(error)
    }
    this.#open.clear()
  }

  #readOutcome({ tag, options, ownReplies }: OpenCall, reader: FrameReader): Outcome {
    const status: Status = reader.number()
    const [handler, thread, startedAt, durationMs] = reader.value<OutcomeInfo>()
    const info = { handler, thread, startedAt, durationMs }
    const failed = (error: unknown): Outcome => ({ ...info, ok: false, error })
    if (status === Status.Failed) return failed(this.#session.copier.readThrown(reader, tag))
    const value = reader.value()
    if (reader.unreadable) return failed(reader.failure(tag, 'reply'))
    if (status === Status.Aborted) return failed(options!.signal!.reason)
    return { ...info, ok: true, value: status === Status.Own ? ownReplies[value as number] : value }
  }

  #abort(number: number, tag: string, reason: unknown): void {
    const { link, copier } = this.#session
    const packed = copier.takeThrown(reason, tag)
    link.out.number(ToBus.Abort).number(number).value(packed)
    link.flush()
  }
}
