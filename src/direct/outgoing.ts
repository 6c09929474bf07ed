// The calls that this end makes, from the moment of the call until they settle.
import { Cancellation, type Cancellable } from '../core/calls/cancellation.js'
import { closeAll } from '../base/resources.js'
import type { StreamCaller } from '../core/events/results.js'
import { AHEAD } from '../core/streams/stream-reader.js'
import type { Cancel } from '../base/timing.js'
import { Unsearched } from '../base/transfer.js'
import type { CallOptions } from '../core/events/types.js'
import { checkAttached } from '../wire/natives.js'
import { flattenThrown, refusalOf } from '../wire/platform-copy.js'
import type { Outbox } from './outbox.js'
import { Kind } from './records.js'

export class Call implements Cancellable {
  disarm: Cancel | undefined = undefined
  /** Its own copy of its arguments and what they move, while it waits for a connection. */
  copy: [payload: unknown, transfer: object[]] | undefined = undefined
  isSent = false
  /** Of a stream: the items that its reader has yet to take, and how many it has taken. */
  unread = 0
  read = -1
  /** Its end, which follows the items that came before it. */
  end: [ok: boolean, value: unknown] | undefined = undefined
  readonly #calls: Outgoing

  constructor(
    calls: Outgoing,
    readonly id: number,
    readonly tag: string,
    readonly options: CallOptions,
    readonly caller: StreamCaller,
  ) {
    this.#calls = calls
  }

  get isStream(): boolean {
    return this.read >= 0
  }

  cancel(reason: unknown): void {
    this.#calls.cancel(this, reason)
  }
}

export class Outgoing {
  /** Set while there is a connection. */
  outbox: Outbox | undefined
  /** The unfinished calls, in the order made. */
  readonly open = new Map<number, Call>()
  /** Told when one has ended. */
  onEnd: (() => void) | undefined
  readonly #cancellation = new Cancellation<Call>()
  #lastId = 0
  #ahead = AHEAD

  connect(outbox: Outbox): void {
    this.outbox = outbox
    this.#ahead = AHEAD
  }

  /** Sends a call, or with `mustWait` copies its arguments and keeps it for `sendWaiting`. */
  add(
    tag: string,
    payload: unknown,
    options: CallOptions,
    caller: StreamCaller,
    mustWait: boolean,
  ): void {
    const call = new Call(this, ++this.#lastId, tag, options, caller)
    const { transfer } = options
    caller.onRead = (count) => this.#onRead(call, count)
    caller.onLeave = (reason) => this.cancel(call, reason)
    this.open.set(call.id, call)
    if (isCancellable(options)) this.#cancellation.arm(call)
    try {
      if (call.end) return
      if (mustWait) call.copy = copyOf(payload, tag, transfer)
      else this.#send(call, payload, transfer)
    } catch (error) {
      this.finish(call, false, error)
    }
  }

  sendWaiting(): void {
    for (const call of this.open.values()) {
      const { copy } = call
      call.copy = undefined
      try {
        if (copy && this.outbox) this.#send(call, copy[0], copy[1].length ? copy[1] : undefined)
      } catch (error) {
        this.finish(call, false, error)
      }
    }
  }

  onItem(call: Call, item: unknown): void {
    call.read = Math.max(call.read, 0)
    call.unread++
    try {
      call.caller.push(item)
    } catch (error) {
      // No reader will take it, so the call's end must not wait for that.
      call.unread = 0
      throw error
    }
  }

  /** The far side is through with a call. */
  finish(call: Call, ok: boolean, value: unknown): void {
    call.end = [ok, value]
    if (call.copy) closeAll(call.copy[1])
    this.open.delete(call.id)
    if (!call.unread) {
      call.disarm?.()
      if (ok) call.caller.resolve(value)
      else call.caller.reject(value)
    }
    this.onEnd?.()
  }

  cancel(call: Call, reason: unknown): void {
    if (call.end && !call.unread) return
    if (call.isSent && !call.end) {
      this.outbox!.tell(Kind.Cancel, call.id, flattenThrown(reason, call.tag))
      this.outbox!.flush()
    }
    call.unread = 0
    this.finish(call, false, reason)
  }

  /** The connection has ended. Fails the calls that it had, or all; and says whether there were any. */
  disconnect(error: unknown, isFinal: boolean): boolean {
    const lost = [...this.open.values()].filter(({ isSent }) => isSent || isFinal)
    this.outbox = undefined
    for (const call of lost) call.isSent = false
    for (const call of lost) if (!call.end) this.finish(call, false, error)
    if (isFinal) this.#cancellation.stop()
    return lost.length > 0
  }

  #send(call: Call, payload: unknown, transfer: readonly object[] | undefined): void {
    const { options } = call
    const { ahead = this.#ahead } = options
    const outbox = this.outbox!
    if (ahead !== this.#ahead) outbox.tell(Kind.Ahead, (this.#ahead = ahead))
    outbox.write(
      isCancellable(options) ? Kind.Cancellable : Kind.Call,
      call.id,
      call.tag,
      payload,
      transfer,
    )
    call.isSent = true
  }

  #onRead(call: Call, count: number): void {
    if (!call.unread) return
    call.unread -= count
    call.read += count
    if (!call.end) this.outbox?.tell(Kind.Read, call.id, count)
    else if (!call.unread) this.finish(call, ...call.end)
  }
}

function isCancellable({ signal, timeout, supersede }: CallOptions): boolean {
  return (signal ?? timeout ?? supersede) !== undefined
}

function copyOf(payload: unknown, tag: string, transfer: readonly object[] = []): Call['copy'] {
  if (payload instanceof Unsearched) payload = payload.search()
  try {
    transfer.forEach(checkAttached)
    return structuredClone([payload, transfer], { transfer: transfer as never }) as Call['copy']
  } catch (cause) {
    throw refusalOf(payload, tag, 'payload', cause)
  }
}
