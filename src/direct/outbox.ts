import { soon } from '../base/timing.js'
import { Transfer, Unsearched } from '../base/transfer.js'
import { REFUSES_SIGNALS, type Channel } from '../transports/platform.js'
import type { Part } from '../wire/clone-failed.js'
import { checkAttached } from '../wire/natives.js'
import { refusalOf } from '../wire/platform-copy.js'
import { copySmall, NotSmall } from '../wire/small.js'
import { DIRECT, FIELDS, FIRST_FIELD, Kind, type Message } from './records.js'

/** A message with so many records is sent on, so that the far side can start on it. */
const FULL_RECORDS = 128
const NOTHING: never[] = []

/**
 * Writes the records of one connection. A lone one leaves at once, and those that follow it in the same
 * burst share a message. A value that is not small ends its message, so the platform copies it once.
 */
export class Outbox {
  /** How many messages have left. */
  sent = 0
  #out: Message = [DIRECT, 0]
  #isInBurst = false
  readonly #port: Channel
  readonly #onBroken: (cause: unknown) => void
  readonly #endBurst = (): void => {
    this.#isInBurst = false
    this.flush()
  }

  constructor(port: Channel, onBroken: (cause: unknown) => void) {
    this.#port = port
    this.#onBroken = onBroken
  }

  /** Writes a record whose value is no user's, or is a copy already. */
  tell(kind: Kind, number: number, value?: unknown): void {
    this.#out.push(kind, number, 0, value)
    this.hold()
  }

  /** Lets what is written in the rest of this burst share a message. `schedule` tells its end. */
  hold(schedule = soon): void {
    if (!this.#isInBurst) schedule(this.#endBurst)
    this.#isInBurst = true
  }

  /** Writes a record with a user's value as it is now. Throws `CLONE_FAILED`, and then writes nothing. */
  write(
    kind: Kind,
    number: number,
    tag: string,
    value: unknown,
    transfer?: readonly object[],
  ): void {
    const unsearched = value instanceof Unsearched ? value : undefined
    const plain = unsearched ? unsearched.value : value
    const name = kind > Kind.Cancellable ? 0 : tag
    if (this.#isInBurst && !transfer) {
      const copy = copySmall(plain, unsearched?.isKept)
      if (!(copy instanceof NotSmall)) {
        if (this.#out.push(kind, number, name, copy) > FULL_RECORDS * FIELDS) this.flush()
        return
      }
    }
    // The platform refuses a function, a handle and perhaps a signal, but cannot tell a mark.
    let mustSearch = unsearched?.isKept || (!!unsearched && name !== 0 && !REFUSES_SIGNALS)
    for (value = mustSearch ? unsearched!.search() : plain; ; value = unsearched!.search()) {
      if (value instanceof Transfer) [value, transfer] = [value.value, value.list]
      const out = this.#out
      try {
        transfer?.forEach(checkAttached)
        out.push(kind, number, name, value)
        this.#post(transfer)
        return this.hold()
      } catch (cause) {
        // What a getter has written meanwhile follows the records that were waiting.
        if (out !== this.#out)
          this.#out = [...out.slice(0, -FIELDS), ...this.#out.slice(FIRST_FIELD)] as Message
        if (!unsearched || mustSearch) throw refusalOf(value, tag, partOf(kind), cause)
        mustSearch = true
      }
    }
  }

  flush(): void {
    try {
      if (this.#out.length > FIRST_FIELD) this.#post()
    } catch (cause) {
      soon(() => this.#onBroken(cause))
    }
  }

  #post(transfer: readonly object[] = NOTHING): void {
    const out = this.#out
    this.#out = [DIRECT, 0]
    out[1] = Date.now()
    this.#port.postMessage(out, transfer)
    this.sent++
  }
}

function partOf(kind: Kind): Part {
  return kind === Kind.Reply ? 'reply' : kind === Kind.Item ? 'item' : 'payload'
}
