import { Burst } from '../src/core/burst.js'
import type { Heading } from '../src/core/envelope.js'
import type { Listener } from '../src/core/listener.js'
import { Queued, type PriorityQueue } from '../src/core/priority-queue.js'
import { discard, handOver, own } from '../src/core/resources.js'
import { execute, type Run } from '../src/core/run.js'
import { isStreamable, Window } from '../src/core/stream-producer.js'
import { preciseNow } from '../src/core/timing.js'
import { unwrap } from '../src/core/transfer.js'
import {
  cloneFailed,
  type Copier,
  type FrameReader,
  type Link,
  type Snapshot,
} from '../src/wire/index.js'
import { Care, JobFlag, Status, ToBus, ToWorker } from '../src/wire/records.js'
import type { Calls } from './calls.js'

/** So many items in a row leave one by one, and later ones at most this many to a frame. */
const LONE_ITEMS = 64
const FRAME_ITEMS = 256

/** A listener that the bus knows of. */
export interface Served {
  readonly listener: Listener
  alias: number
  care: Care
  /** For one with a `concurrency`: its runs, and the jobs that wait for one to end. */
  running: number
  parked: PriorityQueue<Job> | undefined
}

/** What a job needs of its session. */
export interface JobServices {
  readonly link: Link
  readonly copier: Copier
  /** Listeners by the numbers that the bus has given them, and shared payloads by its keys. */
  readonly served: Map<number, Served>
  readonly kept: Map<number, unknown>
  /** For a call that this thread made itself, nothing is copied. */
  readonly calls: Pick<Calls, 'keepReply' | 'keepItem' | 'progress'>
  /** Sends what is written when the event loop next turns. */
  flushLater(): void
  report(error: unknown, tag?: string): void
  onFailure(error: unknown): void
  onAsyncEnd(job: Job): void
}

/** Stands in for a payload that could not be rebuilt here. */
class Unreadable {
  constructor(readonly error: unknown) {}
}

/** One job that the bus has given this thread: read from its record, run, and answered. */
export class Job extends Queued implements Heading, Run {
  readonly number: number
  readonly flags: number
  readonly served: Served | undefined
  readonly id: number
  readonly timestamp: number
  readonly source: string = 'main'
  readonly tag: string
  readonly depth: number = 0
  readonly window: Window | undefined = undefined
  controller: AbortController | undefined = undefined
  isAsync = false
  isFinished = false
  /** The bus knows that it outlasted its turn. */
  isPending = false
  readonly #services: JobServices
  /** If this thread made the call itself, its number for it. */
  readonly #ownCall: number = 0
  readonly #payload: unknown
  #startedAt = 0
  #startTick = 0
  #burst: Burst | undefined

  constructor(
    services: JobServices,
    number: number,
    record: ToWorker,
    reader: FrameReader,
    before: Job | undefined,
  ) {
    super()
    const isNext = record === ToWorker.NextJob
    const flags = isNext ? before!.flags & JobFlag.Tracing : reader.number()
    const { served, kept } = services
    this.#services = services
    this.number = number
    this.flags = flags
    this.served = isNext ? before!.served : served.get(reader.number())
    this.id = (before?.id ?? 0) + (isNext ? 1 : reader.number())
    this.timestamp = (before?.timestamp ?? 0) + (isNext ? 0 : reader.number())
    this.tag = this.served?.listener.tag ?? ''
    if (flags & JobFlag.Detailed) {
      this.source = reader.value()
      this.tag = reader.value()
      this.depth = reader.number()
      this.#ownCall = reader.number()
      this.priority = reader.number()
      const ahead = reader.number()
      if (ahead) this.window = new Window(ahead)
    }
    const key = flags & (JobFlag.Keep | JobFlag.Kept) && reader.number()
    if (flags & JobFlag.Same) this.#payload = before!.#payload
    else if (flags & JobFlag.Kept) this.#payload = kept.get(key)
    else {
      const payload = reader.value()
      const failure = reader.failure(this.tag, 'payload')
      own(payload, reader.resources)
      if (failure) discard(payload)
      this.#payload = failure ? new Unreadable(failure) : payload
      if (key) kept.set(key, this.#payload)
    }
  }

  /** Tells the bus that it has begun, or is about to. */
  announce(): void {
    const startedAt = this.#startedAt || preciseNow()
    this.#services.link.out.number(ToBus.Begin).number(this.number).number(startedAt)
  }

  run(): void {
    const listener = this.served?.listener
    const payload = this.#payload
    // A trace may begin while slow work is held here.
    if (this.flags & JobFlag.Timed || this.served?.care === Care.Measure)
      this.#startedAt = preciseNow((this.#startTick = performance.now()))
    if (!listener || listener.removed) {
      // Other jobs may still want a payload that is shared.
      if (!(this.flags & JobFlag.Keep)) discard(payload)
      this.#answer(Status.Skipped)
    } else if (payload instanceof Unreadable) this.finish(false, payload.error)
    else {
      handOver(payload)
      this.isAsync = execute(listener, this, payload, this)
    }
  }

  /** It will never begin. */
  giveUp(): void {
    const listener = this.served?.listener
    // The bus has spent a `once` listener on this job, and will not send it another.
    if (listener?.once) listener.remove()
    discard(this.#payload)
    this.#services.link.out.number(ToBus.Unstarted).number(this.number)
  }

  progress(value: unknown): void {
    if (this.isFinished || !(this.flags & JobFlag.Progress)) return
    const { link, copier, calls, report } = this.#services
    if (this.#ownCall) return calls.progress(this.#ownCall, unwrap(value))
    try {
      const snapshot = copier.take(value, this.tag, 'progress')
      link.out.number(ToBus.Progress).number(this.number).value(snapshot)
      link.flush()
    } catch (error) {
      report(error, this.tag)
    }
  }

  sendItem(item: unknown): number {
    const { link, copier, calls, flushLater } = this.#services
    if (this.#ownCall) item = calls.keepItem(this.#ownCall, unwrap(item))
    const snapshot = copier.take(item, this.tag, 'item')
    const { bytes } = snapshot
    const burst = (this.#burst ??= new Burst(LONE_ITEMS))
    link.out.number(ToBus.Item).number(this.number).value(snapshot)
    if (burst.mayWait(Date.now()) && burst.length % FRAME_ITEMS && !link.out.isFull) flushLater()
    else link.flush()
    return bytes
  }

  flushItems(): void {
    this.#services.link.flush()
  }

  resumeItems(): void {
    this.#burst?.resume(Date.now())
  }

  stop(): void {
    // Only a `dispatch` can be stopped from a worker.
    if (this.isFinished || !(this.flags & JobFlag.Reply)) return
    this.#services.link.out.number(ToBus.Stop).number(this.number)
  }

  finish(ok: boolean, value: unknown): void {
    const services = this.#services
    if (!ok) {
      this.#answer(Status.Failed, services.copier.takeThrown(value, this.tag))
      services.onFailure(value)
    } else if (this.flags & JobFlag.Reply) this.#reply(value)
    else if (this.isPending || this.#startedAt) this.#answer(Status.Ok)
    else this.isFinished = true
    if (this.isAsync) services.onAsyncEnd(this)
  }

  #reply(value: unknown): void {
    const { copier, calls } = this.#services
    const { tag } = this
    let snapshot: Snapshot
    try {
      const reply = this.#ownCall ? calls.keepReply(this.#ownCall, unwrap(value)) : value
      snapshot = copier.take(reply, tag, 'reply')
    } catch (error) {
      const advice = new TypeError('it is a stream of items: read it with requestStream()')
      const failure = isStreamable(value) ? cloneFailed(tag, 'reply', advice) : error
      return this.#answer(Status.Failed, copier.takeThrown(failure, tag))
    }
    this.#answer(this.#ownCall ? Status.Own : Status.Ok, snapshot)
  }

  #answer(status: Status, value?: Snapshot): void {
    const { out } = this.#services.link
    const startedAt = this.#startedAt
    this.isFinished = true
    out.number(ToBus.Result).number(this.number).number(status).number(startedAt)
    if (startedAt) out.number(Math.max(0, performance.now() - this.#startTick))
    if (value) out.value(value)
    else out.item(undefined)
  }
}
