import type { EventType } from '../core/events.js'
import { checkSend } from '../core/messenger.js'
import { Mode, summarize, type DispatchResult } from '../core/results.js'
import type { Snapshot } from '../wire/index.js'
import type { Hub } from './hub.js'
import { createCall, submit } from './submit.js'

interface Stored {
  event: EventType
  payload: unknown
  /** What other threads get: the payload as it was when it was deferred. */
  snapshot?: Snapshot
}

/** Events stored by `defer` until `collect`. */
export class Deferred {
  readonly #hub: Hub
  #stored: Stored[] = []

  constructor(hub: Hub) {
    this.#hub = hub
  }

  defer(event: EventType, payload: unknown): void {
    const hub = this.#hub
    checkSend(event, payload)
    hub.checkOpen()
    hub.definitions.check(event)
    const stored: Stored = { event, payload }
    try {
      if (hub.hosts.length) stored.snapshot = hub.copier.take(payload, event.tag, 'payload')
    } catch {
      // It matters only if another thread wants the event, and is then found again.
    }
    this.#stored.push(stored)
  }

  collect(): Promise<DispatchResult[]> {
    return new Promise((resolve) => {
      this.#hub.checkOpen()
      const batch = this.#take()
      const results: DispatchResult[] = []
      let isLooping = false
      let sent = 0
      // Callbacks, not `await`: between two events the bus must never look drained.
      const advance = (): void => {
        if (isLooping) return
        isLooping = true
        while (sent === results.length && sent < batch.length) this.#send(batch[sent++]!, record)
        isLooping = false
        if (results.length === batch.length) resolve(results)
      }
      const record = (result: unknown): void => {
        results.push(result as DispatchResult)
        advance()
      }
      advance()
    })
  }

  /** Counts what was never collected. */
  discard(): void {
    for (const { event } of this.#take()) this.#hub.route(event.tag).dropped++
  }

  #take(): Stored[] {
    const stored = this.#stored
    this.#stored = []
    return stored
  }

  #send({ event, payload, snapshot }: Stored, record: (result: unknown) => void): void {
    const hub = this.#hub
    // A refusal becomes that event's result, so that the events behind it are not lost.
    const reject = (error: unknown): void =>
      record({ ...summarize([], false), ok: false, errors: [error] })
    try {
      if (hub.ended) throw hub.ended
      hub.definitions.check(event)
      const call = createCall(hub, Mode.Serial, event, payload, undefined)
      call.caller = { resolve: record, reject }
      call.parcel.snapshot = snapshot
      submit(call, [])
    } catch (error) {
      reject(error)
    }
  }
}
