import { isObject, isThenable } from '../../base/checks.js'
import { ENDPOINT } from './endpoint.js'
import { envelopeOf, type Heading } from '../events/envelope.js'
import { Role, type Listener } from './listener.js'
import { validate } from '../events/schema.js'
import { produce, type ItemSink, type Window } from '../streams/stream-producer.js'
import { isTurnDue, nextTurn } from '../../transports/turns.js'
import type { Connection, HandlerContext } from '../events/types.js'

/** One run of one listener, as seen from the thread that it runs on. */
export interface Run extends ItemSink {
  /** Made on demand: most handlers never look at their signal. */
  controller: AbortController | undefined
  /** Somebody waits for its reply. */
  readonly isAwaited: boolean
  /** Set if the reply is to be streamed, or by a method that streams. */
  window: Window | undefined
  /** If it may send items, how far it may run before its reader; else 0. */
  readonly ahead: number
  /** The address of the thread that made the call. */
  readonly senderAddress: number
  readonly connection: Connection
  /** The payload is about to reach users' code. */
  handOver(): void
  /** Set where a cancellation can be seen before the thread has read of it. */
  isFlagged?(): boolean
  progress(value: unknown): void
  stop(): void
  finish(ok: boolean, value: unknown): void
  /** Ends it from outside, as a cancellation would. What its handler then comes to is ignored. */
  fail(reason: unknown): void
}

const CHECKPOINT_MS = 4

export function controllerOf(run: Run): AbortController {
  return (run.controller ??= new AbortController())
}

// Getters keep a context cheap to make, and still let a handler destructure it.
export class Context implements HandlerContext {
  readonly tag: string
  readonly id: number
  readonly timestamp: number
  readonly source: string
  readonly #run: Run

  constructor(heading: Heading, run: Run) {
    this.tag = heading.tag
    this.id = heading.id
    this.timestamp = heading.timestamp
    this.source = heading.source
    this.#run = run
  }

  get [ENDPOINT](): Run {
    return this.#run
  }

  get signal(): AbortSignal {
    return controllerOf(this.#run).signal
  }

  get connection(): Connection {
    return this.#run.connection
  }

  get progress(): (value: unknown) => void {
    return (value) => this.#run.progress(value)
  }

  get stop(): () => void {
    return () => this.#run.stop()
  }

  get isCancelled(): () => boolean {
    const run = this.#run
    return () => !!(run.isFlagged?.() || run.controller?.signal.aborted)
  }

  get checkpoint(): () => Promise<void> {
    return async () => {
      if (isTurnDue(CHECKPOINT_MS)) await nextTurn()
      const signal = this.#run.controller?.signal
      if (signal?.aborted) throw signal.reason
    }
  }
}

export function runOf(context: HandlerContext): Run {
  return (context as Context)[ENDPOINT]
}

/** Calls a listener and passes its end to `run.finish`. Says whether that is still to come. */
export function execute(listener: Listener, heading: Heading, payload: unknown, run: Run): boolean {
  const { callback, event } = listener
  const { window } = run
  if (listener.once) listener.remove()
  let ok = true
  let value: unknown
  try {
    if (event?.schema) payload = validate(event.schema, event.tag, payload)
    else if (listener.role === Role.Observer) payload = envelopeOf(heading, payload)
    run.handOver()
    value = callback(payload, new Context(heading, run))
    if (window) value = produce(value, window, run, controllerOf(run).signal)
    if (isThenable(value)) {
      finishLater(value, listener, run)
      return true
    }
  } catch (error) {
    ok = false
    value = error
  }
  if (ok) succeed(value, listener, run)
  else run.finish(false, value)
  return false
}

function finishLater(pending: PromiseLike<unknown>, listener: Listener, run: Run): void {
  Promise.resolve(pending).then(
    (reply) => succeed(reply, listener, run),
    (error: unknown) => run.finish(false, error),
  )
}

/** A generator that nobody gets has done none of its work, which must not pass for a success. */
function succeed(reply: unknown, { role, tag }: Listener, run: Run): void {
  try {
    if (!run.isAwaited && role >= Role.Handler && isGenerator(reply)) {
      const cure = 'so it runs only for requestStream(), and not for emit()'
      throw new TypeError(`threadbus: the handler of "${tag}" is a generator, ${cure}`)
    }
  } catch (error) {
    // Even to look at a reply may throw, if it is a Proxy.
    return run.finish(false, error)
  }
  run.finish(true, reply)
}

function isGenerator(value: unknown): boolean {
  const kind = isObject(value) && value[Symbol.toStringTag]
  return kind === 'Generator' || kind === 'AsyncGenerator'
}
