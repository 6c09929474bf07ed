import { closedError } from '../base/errors.js'
import { own } from '../base/resources.js'
import { Mode } from '../core/events/results.js'
import type { CallOptions } from '../core/events/types.js'
import type { RemoteJob } from '../scheduling/job.js'
import { BlockedCall } from '../threads/blocked-call.js'
import type { Thread } from '../threads/thread.js'
import type { Copier, RecordReader } from '../wire/index.js'
import { CallFlag, ToBus, type WireOptions } from '../wire/records.js'
import type { CallServices } from './call.js'
import { NO_SCOPES, type Dispatcher } from './dispatcher.js'
import type { Origin } from './origin.js'
import { Relay } from './relay.js'
import { StreamCall } from './stream-call.js'

/** Takes the calls of one worker thread onto the bus. */
export class WorkerCalls {
  readonly #thread: Thread
  readonly #dispatcher: Pick<Dispatcher, 'create' | 'submit'>
  readonly #copier: Copier
  readonly #report: CallServices['report']
  readonly #isOutsideWork: () => boolean
  readonly #isClosing: () => boolean
  // What the last `Call` record said, which a `NextCall` shares.
  #mode = Mode.Emit
  #event!: { tag: string; version: number }
  #origin!: Origin
  #options: CallOptions | undefined

  /** `isOutsideWork`: the bus is closing, and what the thread sends now is not work to be drained. */
  constructor(
    thread: Thread,
    dispatcher: Pick<Dispatcher, 'create' | 'submit'>,
    copier: Copier,
    report: CallServices['report'],
    isOutsideWork: () => boolean,
    isClosing: () => boolean,
  ) {
    this.#thread = thread
    this.#dispatcher = dispatcher
    this.#copier = copier
    this.#report = report
    this.#isOutsideWork = isOutsideWork
    this.#isClosing = isClosing
  }

  read(record: ToBus, reader: RecordReader, cancelled: ReadonlyMap<RemoteJob, unknown>): void {
    if (record === ToBus.Call) this.#readHeader(reader)
    const thread = this.#thread
    const { tag } = this.#event
    const relay = this.#origin.relay!
    const { flags, number } = relay
    let options = this.#options
    let payload: unknown
    let error: unknown
    if (flags & CallFlag.Uncloneable) error = this.#copier.readThrown(reader, tag)
    else {
      payload = reader.value()
      own(payload, reader.resources)
      if (reader.moved) options = { ...options, transfer: reader.moved }
      if ((error = reader.failure(tag, 'payload'))) payload = undefined
    }
    const call = this.#dispatcher.create(
      this.#mode,
      this.#event,
      payload,
      options,
      undefined,
      this.#origin,
    )
    call.copy.error = error
    call.copy.receive(payload, thread, flags & CallFlag.Kept && -number)
    if (flags & CallFlag.Answer) {
      const abort = (reason: unknown): void => {
        relay.abortReason = [reason]
        call.cancel(reason, true)
      }
      if (thread.blockedCall) thread.blockedCall.cancel = (reason) => call.cancel(reason, true)
      const stream = call instanceof StreamCall ? call : undefined
      thread.calls.set(number, { id: call.id, isOfHook: !!call.hookOf, abort, stream })
    }
    try {
      if (this.#isOutsideWork() && !call.isBookkeeping) throw closedError()
      // Its handler might show a prompt, though the wait is over before it has begun.
      if (thread.blockedCall)
        for (const [job, reason] of cancelled)
          if (job.number === thread.blockedCall.job) throw reason
      this.#dispatcher.submit(call, NO_SCOPES)
      if (thread.blockedCall && this.#isClosing() && !thread.isEnding)
        thread.blockedCall.close(true)
    } catch (refusal) {
      call.copy.release()
      if (call.mode === Mode.Emit) this.#report(refusal, thread.name, tag)
      relay.refuse(refusal)
    }
  }

  #readHeader(reader: RecordReader): void {
    const thread = this.#thread
    const sentAt = reader.next()
    const flags = reader.next()
    const number = reader.next()
    this.#mode = reader.next()
    const depth = reader.next()
    const causeId = reader.next()
    const tag = reader.next<string>()
    this.#event = { tag, version: reader.next() }
    this.#options = reader.next<WireOptions | undefined>()
    const blocked =
      flags & CallFlag.Blocked ? new BlockedCall(thread.memory!, number, reader.next()) : undefined
    const copier = blocked ? this.#copier.forData : this.#copier
    const relay = new Relay(thread, number, flags, tag, copier, blocked?.link)
    thread.blockedCall = blocked
    const hookOf = thread.isInHook ? thread : undefined
    this.#origin = { relay, depth, causeId, waiter: thread, hookOf, sentAt }
    if (flags & CallFlag.Aborted) relay.abortReason = [new Error('aborted')]
  }
}
