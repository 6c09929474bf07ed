import { Burst, LONE_ITEMS } from '../src/base/burst.js'
import type { Heading } from '../src/core/events/envelope.js'
import type { Limit, Waiter } from '../src/core/handlers/limit.js'
import type { Listener } from '../src/core/handlers/listener.js'
import { Queued } from '../src/base/priority-queue.js'
import { discard, handOver, own } from '../src/base/resources.js'
import { controllerOf, execute, type Run } from '../src/core/handlers/run.js'
import { Window } from '../src/core/streams/stream-producer.js'
import { isStreamable } from '../src/core/streams/stream-source.js'
import { preciseNow } from '../src/base/timing.js'
import { unwrap } from '../src/base/transfer.js'
import type { Connection } from '../src/core/events/types.js'
import { bytesOf, cloneFailed } from '../src/wire/index.js'
import type { Copier, Copy, Link, RecordReader } from '../src/wire/index.js'
import { JobFlag, Status, ToBus } from '../src/wire/records.js'
import type { Blocking } from './blocking.js'
import type { Calls } from './calls.js'
import type { Pace } from './pace.js'

/** The most items that share a frame. */
const FRAME_ITEMS = 256

/** A listener that the bus knows of. */
export interface Served {
  readonly listener: Listener
  readonly pace: Pace
}

/** What a job needs of its session. */
export interface JobServices {
  readonly link: Link
  readonly copier: Copier
  readonly connection: Connection
  readonly blocking: Blocking
  /** Listeners by their numbers, and shared payloads by the bus's keys. */
  readonly served: Map<number, Served>
  readonly kept: Map<number, unknown>
  /** Of the last job that was read. */
  readonly last: { id: number; timestamp: number; order: number }
  /** For a call that this thread made itself, nothing is copied. */
  readonly calls: Pick<Calls, 'keepReply' | 'keepItem' | 'progress'>
  /** Sends what is written when the event loop next turns. */
  flushLater(): void
  report(error: unknown, tag?: string): void
  onFailure(error: unknown): void
  /** A job that was parked may try again. */
  onResume(job: Job): void
  /** A job has ended. If `isPlain`, it has written no record of that. */
  onEnd(job: Job, isPlain: boolean): void
}

/** Stands in for a payload that could not be rebuilt here. */
class Unreadable {
  constructor(readonly error: unknown) {}
}

/** One job that the bus has given this thread: read from its record, run, and answered. */
export class Job extends Queued implements Heading, Run, Waiter {
  /** What the bus calls it. */
  readonly number: number
  readonly flags: number
  readonly served: Served | undefined
  readonly id: number
  readonly timestamp: number
  readonly source: string = 'main'
  readonly tag: string
  readonly depth: number = 0
  readonly senderAddress: number = 0
  readonly ahead: number = 0
  window: Window | undefined = undefined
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

  constructor(services: JobServices, number: number, reader: RecordReader) {
    super(0)
    this.number = number
    const flags = reader.next()
    this.#services = services
    this.flags = flags
    this.served = services.served.get(reader.next())
    const { last } = services
    this.order = last.order = this.limit?.orderAfter(last.order) ?? last.order + 1
    this.id = last.id = flags & JobFlag.Follows ? last.id + 1 : reader.next()
    this.timestamp = flags & JobFlag.Follows ? last.timestamp : (last.timestamp = reader.next())
    this.tag = this.served?.listener.tag ?? ''
    if (flags & JobFlag.Detailed) {
      this.source = reader.next()
      this.senderAddress = reader.next()
      this.tag = reader.next()
      this.depth = reader.next()
      this.#ownCall = reader.next()
      this.priority = reader.next()
    }
    if (flags & JobFlag.Items) this.ahead = reader.next()
    if (flags & JobFlag.Stream) this.window = new Window(this.ahead)
    const key = flags & (JobFlag.Keep | JobFlag.Kept) && reader.next()
    let payload = flags & JobFlag.Kept ? services.kept.get(key) : reader.value()
    if (!(flags & JobFlag.Kept) && reader.isPacked) {
      const failure = reader.failure(this.tag, 'payload')
      if (failure) payload = new Unreadable(failure)
      else own(payload, reader.resources)
    }
    if (flags & JobFlag.Keep) services.kept.set(key, payload)
    this.#payload = payload
  }

  get isAwaited(): boolean {
    return (this.flags & JobFlag.Reply) !== 0
  }

  get connection(): Connection {
    return this.#services.connection
  }

  get limit(): Limit | undefined {
    return this.served?.listener.limit
  }

  isFlagged(): boolean {
    return (this.flags & JobFlag.Nameable) !== 0 && this.#services.blocking.isCancelled(this.number)
  }

  resume(): void {
    this.#services.onResume(this)
  }

  /** Tells the bus that it has begun, or is about to. */
  announce(): void {
    this.#services.link.out.push(ToBus.Begin, this.number, this.#startedAt || preciseNow())
  }

  /** `isTimed`: its times go to the bus with its result. */
  run(isTimed: boolean): void {
    const listener = this.served?.listener
    const payload = this.#payload
    if (isTimed) this.#startedAt = preciseNow((this.#startTick = performance.now()))
    if (!listener || listener.removed) {
      this.#discard()
      this.#answer(Status.Skipped)
    } else if (payload instanceof Unreadable) this.finish(false, payload.error)
    else this.isAsync = execute(listener, this, payload, this)
  }

  handOver(): void {
    handOver(this.#payload)
  }

  /** It will never begin. */
  giveUp(): void {
    const listener = this.served?.listener
    // The bus has spent a `once` listener on this job, and will not send it another.
    if (listener?.once) listener.remove()
    this.#discard()
    this.#services.link.out.push(ToBus.Unstarted, this.number)
  }

  progress(value: unknown): void {
    if (this.isFinished || !(this.flags & JobFlag.Progress)) return
    const { link, copier, calls, report } = this.#services
    if (this.#ownCall) return calls.progress(this.#ownCall, unwrap(value))
    try {
      const copy = copier.take(value, this.tag, 'progress', undefined, link, this.number)
      link.out.push(ToBus.Progress, this.number)
      link.value(copy)
      link.flush()
    } catch (error) {
      report(error, this.tag)
    }
  }

  sendItem(item: unknown): number {
    const { link, copier, calls, flushLater } = this.#services
    if (this.#ownCall) item = calls.keepItem(this.#ownCall, unwrap(item))
    const copy = copier.take(item, this.tag, 'item', undefined, link, this.number)
    const burst = (this.#burst ??= new Burst(LONE_ITEMS))
    link.out.push(ToBus.Item, this.number)
    link.value(copy)
    if (burst.mayWait(Date.now()) && burst.length % FRAME_ITEMS && !link.isFull) flushLater()
    else link.flush()
    return bytesOf(copy)
  }

  flushItems(): void {
    this.#services.link.flush()
  }

  resumeItems(): void {
    this.#burst?.resume(Date.now())
  }

  stop(): void {
    // Only a `dispatch` can be stopped from a worker.
    if (!this.isFinished && this.isAwaited) this.#services.link.out.push(ToBus.Stop, this.number)
  }

  fail(reason: unknown): void {
    this.finish(false, reason)
    controllerOf(this).abort(reason)
  }

  finish(ok: boolean, value: unknown): void {
    const services = this.#services
    if (this.isFinished) return
    if (!ok) {
      // Its schema may have kept the payload from the handler.
      this.#discard()
      this.#answer(Status.Failed, services.copier.takeThrown(value, this.tag))
      services.onFailure(value)
    } else if (this.flags & JobFlag.Reply) this.#reply(value)
    else if (this.#startedAt) this.#answer(Status.Ok)
    else services.onEnd(this, true)
  }

  #reply(value: unknown): void {
    const { link, copier, calls } = this.#services
    const ownCall = this.#ownCall
    let copy: Copy
    try {
      const reply = ownCall ? calls.keepReply(ownCall, unwrap(value)) : value
      copy = copier.take(reply, this.tag, 'reply', undefined, link, this.number)
    } catch (error) {
      return this.#refuse(value, error)
    }
    this.#answer(ownCall ? Status.Own : Status.Ok, copy)
  }

  #refuse(reply: unknown, error: unknown): void {
    const { tag } = this
    const advice = new TypeError('it is a stream of items: read it with requestStream()')
    const failure = isStreamable(reply) ? cloneFailed(tag, 'reply', advice) : error
    this.#answer(Status.Failed, this.#services.copier.takeThrown(failure, tag))
  }

  #answer(status: Status, copy?: Copy): void {
    const { link, onEnd } = this.#services
    const startedAt = this.#startedAt
    link.out.push(ToBus.Result, this.number, status, startedAt)
    if (startedAt) link.out.push(Math.max(0, performance.now() - this.#startTick))
    link.value(copy)
    onEnd(this, false)
  }

  /** A payload that other jobs share is let go of by its `Release`. */
  #discard(): void {
    if (!(this.flags & (JobFlag.Keep | JobFlag.Kept))) discard(this.#payload)
  }
}
