import { closedError, type BusError } from '../base/errors.js'
import { Mode, type Outcome, type StreamCaller } from '../core/events/results.js'
import { READER_GRACE_MS } from '../core/streams/stream-reader.js'
import { after, type Cancel } from '../base/timing.js'
import { unwrap } from '../base/transfer.js'
import type { Job } from '../scheduling/job.js'
import { ToWorker } from '../wire/records.js'
import { RequestCall, type RequestServices } from './request-call.js'
import { hostOf } from './route.js'

export interface StreamServices extends RequestServices {
  /** The streams whose handlers run. */
  readonly streams: Set<StreamCall>
  isClosing(): boolean
}

/**
 * A `requestStream`, or a method's call. It is answered only when its reader has taken every item, so that an error
 * follows the items, and a cancellation can still cut them short.
 */
export class StreamCall extends RequestCall {
  declare protected readonly services: StreamServices
  declare protected readonly caller: StreamCaller | undefined
  #producer: Job | undefined
  #unread = 0
  #cancelGrace: Cancel | undefined

  override get isSuspended(): boolean {
    return this.#unread >= this.ahead
  }

  /** A method's call is a stream only from its first item on. */
  get isStream(): boolean {
    return this.mode === Mode.Stream || !!this.#producer
  }

  listenTo(reader: StreamCaller): void {
    reader.onRead = (count) => this.onRead(count)
    reader.onLeave = (reason) => this.cancel(reason, true)
  }

  override item(job: Job, value: unknown): number {
    if (this.sender?.link.closed) this.cancel(closedError(`Thread "${this.source}"`), true)
    if (job.done) return 0
    const { relay } = this.origin
    let bytes = 0
    try {
      if (relay) bytes = relay.pass(ToWorker.Item, value)
    } catch (error) {
      this.fail(job, error)
      return 0
    }
    if (!this.#producer) this.services.streams.add(this)
    this.#producer = job
    if (!this.#unread++) {
      this.open++
      this.review()
    }
    this.caller?.push(unwrap(value))
    return bytes
  }

  onRead(count: number): void {
    if (this.isCancelled) return
    if (!this.#producer!.done) this.#producer!.onRead(count)
    this.#unread -= count
    this.#stopGrace()
    if (this.#unread) this.review()
    else this.countDown()
  }

  /** A close must not wait for ever for a reader that has walked away. */
  review(): void {
    const job = this.#producer!
    if (!this.#unread || job.done) return
    if (!hostOf(job.listener)?.isClosing && !this.services.isClosing()) return
    const expire = (): void => this.fail(job, closedError(`The stream of "${this.tag}"`))
    this.#cancelGrace ??= after(READER_GRACE_MS, expire)
  }

  override cancel(reason: unknown, isChosen: boolean): void {
    if (this.isCancelled || !this.open) return
    const { failed } = this.route
    super.cancel(reason, isChosen)
    // Leaving the loop early is how many streams end.
    if (isChosen && this.isStream) this.route.failed = failed
    if (this.#unread) this.countDown()
  }

  protected override onRunTimeout(_job: Job, error: BusError): void {
    this.cancel(error, false)
  }

  protected override countDown(): void {
    if (this.#producer?.done) {
      this.services.streams.delete(this)
      this.#stopGrace()
    }
    super.countDown()
  }

  protected override deliver(outcomes: Outcome[], blocked: boolean): void {
    super.deliver(this.isCancelled ? [] : outcomes, blocked)
  }

  #stopGrace(): void {
    this.#cancelGrace?.()
    this.#cancelGrace = undefined
  }
}
