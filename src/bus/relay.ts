import { closedError } from '../core/errors.js'
import { Mode, type Outcome } from '../core/results.js'
import type { SendOptions } from '../core/types.js'
import type { Thread } from '../hosts/thread.js'
import type { FrameReader } from '../wire/index.js'
import { CallFlag, JobFlag, Status, ToWorker } from '../wire/records.js'
import type { OutcomeInfo, WireOptions } from '../wire/records.js'
import type { Part, Snapshot } from '../wire/index.js'
import type { Call } from './call.js'
import type { Hub } from './hub.js'
import { createCall, submit } from './submit.js'

/** Takes a worker's `Call` record onto the bus. */
export function readCall(hub: Hub, thread: Thread, reader: FrameReader): void {
  const timestamp = reader.number()
  const flags = reader.number()
  const number = reader.number()
  const mode: Mode = reader.number()
  const depth = reader.number()
  const tag = reader.value<string>()
  const version = reader.number()
  let options: SendOptions | undefined = reader.value<WireOptions | undefined>()
  let payload: unknown
  let error: unknown
  if (flags & CallFlag.Uncloneable) error = hub.copier.readThrown(reader, tag)
  else {
    payload = reader.value()
    if (reader.moved) options = { ...options, transfer: reader.moved }
    if (reader.unreadable) [payload, error] = [undefined, reader.failure(tag, 'payload')]
  }

  const call = createCall(hub, mode, { tag, version }, payload, options)
  const relay = (call.relay = new Relay(thread, number, call))
  relay.isPlain = flags === 0 && error === undefined
  call.timestamp = timestamp
  call.depth = depth
  if (thread.isStarting) call.setup = thread
  call.parcel.error = error
  if (flags & CallFlag.Kept) Object.assign(call.parcel, { owner: thread, ownKey: -number })
  if (flags & CallFlag.Progress) call.flags |= JobFlag.Progress
  if (flags & CallFlag.Signal) call.flags |= JobFlag.Cancellable
  if (flags & CallFlag.Aborted) relay.abortReason = [new Error('aborted')]
  if (flags & CallFlag.Answer) thread.calls.set(number, relay)
  try {
    // An idle thread sends from a timer or the like, which to a closing bus is outside work.
    if (hub.shutdown.hasBegun && thread.isReady && !thread.ledger.inFlight) throw closedError()
    submit(call, [])
  } catch (refusal) {
    call.parcel.disown()
    relay.refuse(refusal)
  }
}

/** The way back from a call to the worker that made it. */
export class Relay {
  /** Set once the worker's signal has aborted. */
  abortReason: [unknown] | undefined
  /** The worker keeps nothing for the call, and expects nothing back. */
  isPlain = false
  readonly #call: Call

  constructor(
    readonly thread: Thread,
    readonly number: number,
    call: Call,
  ) {
    this.#call = call
  }

  copy(value: unknown, part: Part): Snapshot {
    return this.#call.hub.copier.take(value, this.#call.tag, part)
  }

  abort(reason: unknown): void {
    this.abortReason = [reason]
    this.#call.cancel(reason, true)
  }

  progress(value: unknown): void {
    const snapshot = this.copy(value, 'progress')
    const { link } = this.thread
    link.out.number(ToWorker.Progress).number(this.number).value(snapshot)
    link.flush()
  }

  answer(outcomes: Outcome[], blocked: boolean): void {
    const { link, calls } = this.thread
    if (!calls.delete(this.number)) return
    // Packing an error runs its getters, so it is done before the record is begun.
    const encoded = outcomes.map((outcome) => this.#encode(outcome))
    link.out.number(ToWorker.Answer).number(this.number).number(+blocked).number(outcomes.length)
    outcomes.forEach(({ handler, thread, startedAt, durationMs }, at) => {
      const [status, value] = encoded[at]!
      const info: OutcomeInfo = [handler, thread, startedAt, durationMs]
      link.out.number(status).value(this.copy(info, 'reply'))
      link.out.value(value)
    })
    link.wrote()
  }

  refuse(error: unknown): void {
    const { hub, tag, mode } = this.#call
    const { link, calls, name } = this.thread
    if (mode === Mode.Emit) hub.report(error, name, tag)
    if (!calls.delete(this.number)) return
    const packed = hub.copier.takeThrown(error, tag)
    link.out.number(ToWorker.Refuse).number(this.number).value(packed)
    link.wrote()
  }

  #encode(outcome: Outcome): [Status, Snapshot] {
    const { hub, tag } = this.#call
    if (outcome.ok) {
      // A reply has been copied already, unless the caller's own thread kept it under an index.
      const isOwn = typeof outcome.value === 'number'
      return isOwn
        ? [Status.Own, this.copy(outcome.value, 'reply')]
        : [Status.Ok, outcome.value as Snapshot]
    }
    return this.abortReason?.includes(outcome.error)
      ? [Status.Aborted, this.copy(undefined, 'reply')]
      : [Status.Failed, hub.copier.takeThrown(outcome.error, tag)]
  }
}
