// The calls that the far end makes, from their arrival until they are answered.
import { Burst, LONE_ITEMS } from '../base/burst.js'
import { isThenable } from '../base/checks.js'
import type { Heading } from '../core/events/envelope.js'
import type { Limit, Waiter } from '../core/handlers/limit.js'
import { Queued } from '../base/priority-queue.js'
import { Context, controllerOf, type Run } from '../core/handlers/run.js'
import type { Window } from '../core/streams/stream-producer.js'
import { soon } from '../base/timing.js'
import { Transfer, Unsearched } from '../base/transfer.js'
import type { Connection, HandlerContext } from '../core/events/types.js'
import { flattenThrown } from '../wire/platform-copy.js'
import type { Outbox } from './outbox.js'
import { Kind } from './records.js'

/** Finished replies may wait behind a method that has been quick over so many runs in a row. */
const TRUSTED_RUNS = 32
export const QUICK_MS = 2

/** What answers the calls with one tag. */
export interface Answerer {
  run(payload: unknown, context: HandlerContext): unknown
  readonly limit?: Limit | undefined
  /** How many of its last runs have been quick. It is absent if the tag stands for many functions. */
  quickRuns?: number
}

export function isTrusted({ quickRuns = 0 }: Answerer): boolean {
  return quickRuns >= TRUSTED_RUNS
}

/** What the runs of one connection share. */
export interface RunServices {
  readonly outbox: Outbox
  readonly connection: Connection
  readonly senderAddress: number
  /** Those that have not been answered, and that the far side may name. */
  readonly runs: Map<number, IncomingRun>
}

export class IncomingRun extends Queued implements Heading, Run, Waiter {
  controller: AbortController | undefined = undefined
  window: Window | undefined = undefined
  /** Nothing more of it goes to the far side. */
  isAnswered = false
  readonly #services: RunServices
  readonly #answerer: Answerer
  #payload: unknown
  #burst: Burst | undefined

  constructor(
    services: RunServices,
    answerer: Answerer,
    readonly id: number,
    readonly tag: string,
    readonly timestamp: number,
    readonly ahead: number,
    payload: unknown,
  ) {
    super(0)
    this.#services = services
    this.#answerer = answerer
    this.#payload = payload
  }

  get source(): string {
    return this.senderAddress ? 'worker' : 'main'
  }

  get isAwaited(): boolean {
    return true
  }

  get senderAddress(): number {
    return this.#services.senderAddress
  }

  get connection(): Connection {
    return this.#services.connection
  }

  /** Runs it, or queues it for its `concurrency`. Says whether it has begun and has yet to finish. */
  begin(): boolean {
    if (this.#answerer.limit?.enter(this) ?? true) return this.#execute()
    this.#services.runs.set(this.id, this)
    return false
  }

  resume(): void {
    const { limit } = this.#answerer
    limit!.take(this)
    // Not inside the end of the run before it, whose reply is to leave first.
    soon(() => {
      if (this.isAnswered) return limit!.leave()
      this.#services.outbox.flush()
      this.#execute()
    })
  }

  /** The far side wants no answer any more. */
  abort(reason: unknown): void {
    this.isAnswered = true
    this.#services.runs.delete(this.id)
    if (this.queue) this.queue.remove(this)
    else controllerOf(this).abort(reason)
  }

  fail(reason: unknown): void {
    this.#answer(false, reason)
    this.abort(reason)
  }

  finish(ok: boolean, value: unknown): void {
    this.#answer(ok, value)
    this.#answerer.limit?.leave()
  }

  sendItem(item: unknown): number {
    const { outbox } = this.#services
    const bytes = bytesOf(item)
    outbox.write(Kind.Item, this.id, this.tag, item)
    if (!(this.#burst ??= new Burst(LONE_ITEMS)).mayWait(Date.now())) outbox.flush()
    return bytes
  }

  flushItems(): void {
    this.#services.outbox.flush()
  }

  handOver(): void {}
  progress(): void {}
  stop(): void {}

  #execute(): boolean {
    const payload = this.#payload
    let ok = true
    let value: unknown
    this.#payload = undefined
    try {
      value = this.#answerer.run(payload, new Context(this, this))
      if (isThenable(value)) {
        if (!this.isAnswered) this.#services.runs.set(this.id, this)
        value.then(
          (reply) => this.#finishLater(true, reply),
          (error: unknown) => this.#finishLater(false, error),
        )
        return true
      }
    } catch (error) {
      ok = false
      value = error
    }
    this.finish(ok, value)
    return false
  }

  #finishLater(ok: boolean, value: unknown): void {
    this.finish(ok, value)
    // The next microtask may block the thread.
    if (!isTrusted(this.#answerer)) this.#services.outbox.flush()
  }

  #answer(ok: boolean, value: unknown): void {
    const { outbox, runs } = this.#services
    if (this.isAnswered) return
    this.isAnswered = true
    runs.delete(this.id)
    try {
      if (ok) return outbox.write(Kind.Reply, this.id, this.tag, value)
    } catch (error) {
      value = error
    }
    outbox.tell(Kind.Fail, this.id, flattenThrown(value, this.tag))
  }
}

/** The size of an item that is a buffer, a view or a text. Any other counts only as one item. */
function bytesOf(item: unknown): number {
  while (item instanceof Unsearched || item instanceof Transfer) item = item.value
  return typeof item === 'string' ? item.length : (item as ArrayBuffer | undefined)?.byteLength || 0
}
