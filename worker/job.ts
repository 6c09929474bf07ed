import type { Heading } from '../src/core/envelope.js'
import type { Listener } from '../src/core/listener.js'
import { execute, type Run } from '../src/core/run.js'
import { unwrap } from '../src/core/transfer.js'
import type { FrameReader } from '../src/wire/index.js'
import { Farewell, JobFlag, Status, ToBus, ToWorker } from '../src/wire/records.js'
import type { Snapshot } from '../src/wire/index.js'
import { isTrap } from './realm.js'
import type { Session } from './session.js'

/** Stands in for a payload that could not be rebuilt here. */
class Unreadable {
  constructor(readonly error: unknown) {}
}

/** One job that the bus has given this thread: read from its record, run, and answered. */
export class Job implements Heading, Run {
  readonly number: number
  readonly flags: number
  readonly listener: Listener | undefined
  readonly id: number
  readonly timestamp: number
  readonly sentAt: number
  readonly source: string
  readonly tag: string
  readonly depth: number
  controller: AbortController | undefined = undefined
  isAsync = false
  readonly #session: Session
  /** If this thread made the call itself, its number for it. */
  readonly #ownCall: number
  readonly #payload: unknown
  #isFinished = false
  #startedAt = 0
  #startedTick = 0

  constructor(
    session: Session,
    number: number,
    record: ToWorker,
    reader: FrameReader,
    before: Job | undefined,
  ) {
    const isNext = record === ToWorker.NextJob
    const flags = isNext ? 0 : reader.number()
    const listener = isNext ? before!.listener : session.byAlias.get(reader.number())
    const isDetailed = flags & JobFlag.Detailed
    this.#session = session
    this.number = number
    this.flags = flags
    this.listener = listener
    if (!isNext) reader.stamp()
    this.id = isNext ? before!.id + 1 : reader.id
    this.timestamp = isNext ? before!.timestamp : reader.timestamp
    this.sentAt = flags & JobFlag.Cancellable ? reader.number() : 0
    this.source = isDetailed ? reader.value() : 'main'
    this.tag = isDetailed ? reader.value() : (listener?.tag ?? '')
    this.depth = isDetailed ? reader.number() : 0
    this.#ownCall = isDetailed ? reader.number() : 0
    const key = flags & (JobFlag.Keep | JobFlag.Kept) ? reader.number() : 0
    if (flags & JobFlag.Same) this.#payload = before!.#payload
    else if (flags & JobFlag.Kept) this.#payload = session.kept.get(key)
    else {
      const payload = reader.value()
      const failure = reader.failure(this.tag, 'payload')
      this.#payload = failure ? new Unreadable(failure) : payload
      if (key) session.kept.set(key, this.#payload)
    }
  }

  run(): void {
    const { listener } = this
    if (this.flags & JobFlag.Timed) {
      this.#startedAt = Date.now()
      this.#startedTick = performance.now()
    }
    if (!listener || listener.removed || this.controller?.signal.aborted) {
      // The bus has spent a `once` listener on this job, and will not send it another.
      if (listener?.once) listener.remove()
      this.#answer(Status.Skipped)
    } else if (this.#payload instanceof Unreadable) this.finish(false, this.#payload.error)
    else this.isAsync = execute(listener, this, this.#payload, this)
  }

  progress(value: unknown): void {
    if (this.#isFinished || !(this.flags & JobFlag.Progress)) return
    const session = this.#session
    const { link, copier, outbox } = session
    if (this.#ownCall) return outbox.progress(this.#ownCall, unwrap(value))
    try {
      const snapshot = copier.take(value, this.tag, 'progress')
      link.out.number(ToBus.Progress).number(this.number).value(snapshot)
      link.flush()
    } catch (error) {
      session.report(error, this.tag)
    }
  }

  stop(): void {
    if (!this.#isFinished) this.#session.link.out.number(ToBus.Stop).number(this.number)
  }

  finish(ok: boolean, value: unknown): void {
    const session = this.#session
    if (!ok) {
      this.#answer(Status.Failed, session.copier.takeThrown(value, this.tag))
      // After a trap a Wasm instance's memory cannot be trusted, and neither can this thread.
      if (isTrap(value)) session.leave(Farewell.Trapped, value)
    } else if (this.flags & JobFlag.Reply) this.#reply(value)
    else if (this.isAsync) this.#answer(Status.Ok)
    else this.#isFinished = true
    if (this.isAsync) session.runner.onLateFinish(this)
  }

  #reply(value: unknown): void {
    const { copier, outbox } = this.#session
    let snapshot: Snapshot
    try {
      const reply = this.#ownCall ? outbox.keepReply(this.#ownCall, unwrap(value)) : value
      snapshot = copier.take(reply, this.tag, 'reply')
    } catch (error) {
      return this.#answer(Status.Failed, copier.takeThrown(error, this.tag))
    }
    this.#answer(this.#ownCall ? Status.Own : Status.Ok, snapshot)
  }

  #answer(status: Status, value?: Snapshot): void {
    const { out } = this.#session.link
    this.#isFinished = true
    out.number(ToBus.Result).number(this.number).number(status)
    if (this.flags & JobFlag.Timed) {
      out.number(this.#startedAt).number(performance.now() - this.#startedTick)
    }
    if (value) out.value(value)
    else out.item(undefined)
  }
}
