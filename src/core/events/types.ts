import type { Envelope } from './envelope.js'
import type { EventType, InputOf, PayloadOf, ProgressOf, ReplyOf } from './events.js'
import type { Host } from './host.js'
import type { DispatchResult } from './results.js'
import type { Transfer } from '../../base/transfer.js'

/** Empty in a project whose `lib` has no `Symbol.dispose`, so that it still compiles there. */
export type Disposes = SymbolConstructor extends { readonly dispose: infer Key extends symbol }
  ? Record<Key, () => void>
  : unknown

type DisposesAsync = SymbolConstructor extends { readonly asyncDispose: infer Key extends symbol }
  ? Record<Key, () => Promise<void>>
  : unknown

/**
 * The compiler decides this comparison even for a type parameter, for which it is false. It would
 * decide it for the declaration too, but for `AtCall`: a function's type parameter that is `true`.
 */
export type IsSame<One, Other, AtCall> = AtCall extends true
  ? (<Any>() => Any extends One ? 1 : 0) extends <Any>() => Any extends Other ? 1 : 0
    ? true
    : false
  : never

/**
 * A function that removes the handler, observer or other thing that was added. It is safe to call
 * twice, and works with `using`.
 */
export type Unsubscribe = (() => void) & Disposes

/** An error class that should keep `instanceof` when it arrives from another thread. */
export type ErrorClass = new (...args: never[]) => Error

/**
 * One caller's connection to a registry or an exposed object. Every call over a connection has the
 * same object, so it can be the key of a `Map`.
 */
export interface Connection {
  /** Aborts when the connection ends. */
  readonly signal: AbortSignal
}

/**
 * Describes the call that is being handled. A handler gets it as its second argument, and a method
 * from `currentContext()`. You can destructure it.
 */
export interface HandlerContext<Event extends EventType = EventType> extends Omit<
  Envelope<Event['tag']>,
  'payload'
> {
  /** Aborts when the call is cancelled, times out or is superseded. */
  readonly signal: AbortSignal
  /** Sends a value to the caller's `onProgress` at once, even from synchronous code. */
  readonly progress: (value: ProgressOf<Event> | Transfer<ProgressOf<Event>>) => void
  /**
   * The connection that the call came through. In a worker that serves several pages, it tells one
   * page from another.
   */
  readonly connection: Connection
  /**
   * Skips the remaining handlers of a `dispatch`, and keeps a scope's event from reaching the
   * scope's parent.
   */
  readonly stop: () => void
  /**
   * Rejects with the signal's reason if the call has been cancelled. Await it in every round of a
   * long loop. Every few milliseconds it yields to the event loop, so that a cancellation can
   * arrive.
   */
  readonly checkpoint: () => Promise<void>
  /**
   * Returns whether the call has been cancelled, and is cheap enough for every round of a loop. In
   * a spawned worker that has shared memory, it turns true even inside synchronous code. Anywhere
   * else it equals `signal.aborted`.
   */
  readonly isCancelled: () => boolean
}

/** For a union of events, a value must suit every one of them. */
type InputOfEach<Event extends EventType> = (
  Event extends unknown ? (input: InputOf<Event>) => void : never
) extends (input: infer Input) => void
  ? Input
  : never
type ReplyOfEach<Event extends EventType> = (
  Event extends unknown ? (reply: ReplyOf<Event>) => void : never
) extends (reply: infer Reply) => void
  ? Reply
  : never

/** Not every `lib` makes a `ReadableStream` async iterable. */
type Items<Item> = AsyncIterable<Item> | Iterable<Item | PromiseLike<Item>> | ReadableStream<Item>

type ItemIn<Reply> = Reply extends string
  ? never
  : Reply extends AsyncIterable<infer Item>
    ? Item
    : Reply extends Iterable<infer Item>
      ? Awaited<Item>
      : Reply extends ReadableStream<infer Item>
        ? Item
        : never

/**
 * The type of the items that `requestStream` yields for an event, or `never` if the event's reply
 * is not iterable.
 */
export type ItemOf<Event extends EventType> = ItemIn<ReplyOf<Event>>

/** A reply that is declared as just an iterable may be any kind, and its items may be transferred. */
type Streamed<Reply, Item = ItemIn<Reply>> = [Item] extends [never]
  ? never
  : AsyncIterable<Item> extends Reply
    ? Items<Item | Transfer<Item>>
    : Iterable<Item> extends Reply
      ? Iterable<Item | Transfer<Item>>
      : never

type Answer<Reply, Given = Reply | Transfer<Reply> | Streamed<Reply>> = void extends Reply
  ? unknown
  : Given | PromiseLike<Given>

/**
 * An async iterator over the items of a streamed reply. Leaving a loop over it, or disposing of it
 * with `await using`, stops the handler that produces them.
 */
export type ReplyStream<Item> = AsyncIterableIterator<Item> &
  Required<Pick<AsyncIterator<Item>, 'return'>> &
  DisposesAsync

/** A function that handles an event and returns its reply. It may be async. */
export type Handler<Event extends EventType = EventType> = (
  payload: PayloadOf<Event>,
  context: HandlerContext<Event>,
) => Answer<ReplyOfEach<Event>>

/** Options of `on` and `handler`. */
export interface HandlerOptions {
  /**
   * The handler's name in outcomes and errors. The default is the function's name, or else the
   * event's tag.
   */
  name?: string
  /** Handlers with a higher priority run first. The default is `Priority.Normal`. */
  priority?: number
  /**
   * Removes the handler when it first runs. In a pool, the handler runs once for the whole host.
   */
  once?: boolean
  /** Removes the handler when this signal aborts. */
  signal?: AbortSignal | undefined
  /**
   * The most async runs of this handler that may overlap on one thread, whichever bus, registry or
   * connection they come through. By default there is no limit.
   */
  concurrency?: number
}

/** Options of `emit`, `dispatch`, `dispatchParallel` and `request`. */
export interface SendOptions<Progress = unknown> {
  /**
   * Cancels the call when this signal aborts. Unfinished handlers fail with the signal's reason,
   * and queued ones never start.
   */
  signal?: AbortSignal | undefined
  /**
   * Cancels the call with `TIMEOUT` after this many milliseconds, including time in a queue. By
   * default there is no limit.
   */
  timeout?: number | undefined
  /**
   * Cancels a handler with `TIMEOUT` once it has run for this many milliseconds. Time in a queue
   * does not count.
   */
  runTimeout?: number | undefined
  /**
   * Cancels the call with `SUPERSEDED` when a later call on the same bus or direct connection has
   * the same `supersede` value.
   */
  supersede?: string | number | undefined
  /**
   * Receives each value that a handler passes to `context.progress`, in order and before the
   * result.
   */
  onProgress?: ((value: Progress) => void) | undefined
  /** Calls with equal keys go to the same thread of a host, and start in the order sent. */
  key?: string | number | undefined
  /**
   * Lets the call pass a host's waiting work of a lower priority. The default is `Priority.Normal`.
   */
  priority?: number | undefined
  /** Runs each handler on every running thread of its host, instead of on one. */
  broadcast?: boolean | undefined
  /**
   * Lists buffers, ports or bitmaps in the payload to move instead of copy. The sender can no
   * longer use them.
   */
  transfer?: readonly object[] | undefined
  /**
   * On a bus or a scope, sends the event to the handlers of this host only. On a registry, sends it
   * to the page of this `context.connection` only.
   */
  to?: Host | Connection | undefined
}

/** Options of `requestStream`. */
export interface RequestStreamOptions<Progress = unknown> extends Omit<
  SendOptions<Progress>,
  'broadcast'
> {
  /**
   * The most items that the handler may produce before the reader has taken them. The default is
   * 1,024. The handler also waits when about 4 MiB are unread.
   */
  ahead?: number | undefined
}

/** What any way of sending may be given. */
export interface CallOptions extends SendOptions, RequestStreamOptions {
  /** Give it to the receiver of the thread with this address, and to no handler. */
  address?: number | undefined
  /** With `address`: the id of that thread's own unfinished call, of whose work this is part. */
  within?: number | undefined
  /** The sender's own host is passed over: all its listeners for an emit, and else its handlers. */
  passesSender?: boolean | undefined
}

/** Options of `next`. */
export interface NextOptions {
  /** When this signal aborts, `next` rejects with its reason, and `onAny` removes its observer. */
  signal?: AbortSignal | undefined
}

/** Options of `stream`. */
export interface StreamOptions {
  /** Ends the iteration, without an error, when this signal aborts. */
  signal?: AbortSignal | undefined
  /**
   * The most unread payloads to hold. One more ends the stream with `QUEUE_FULL`. The default is
   * 10,000.
   */
  maxQueued?: number
}

export type SendArguments<Event extends EventType, Rest extends unknown[]> =
  undefined extends InputOfEach<Event>
    ? [payload?: InputOfEach<Event>, ...rest: Rest]
    : [payload: InputOfEach<Event>, ...rest: Rest]

type Sent<Event extends EventType> = SendArguments<
  Event,
  [options?: SendOptions<ProgressOf<Event>>]
>

/**
 * The methods for handling and sending events, which a bus, a scope and a registry all have. None
 * uses `this`, so you can destructure them.
 */
export interface Messenger {
  /**
   * Adds a handler for an event, and returns a function that removes it. An event can have any
   * number of handlers.
   */
  on<Event extends EventType>(
    event: Event,
    handle: Handler<Event>,
    options?: HandlerOptions,
  ): Unsubscribe
  /**
   * Removes one handler that was added to this object with this function, and returns whether there
   * was one.
   */
  off<Event extends EventType>(event: Event, handle: Handler<Event>): boolean
  /**
   * Removes the handlers that were added to this object, for one event or for all. Observers such
   * as `onAny` stay.
   */
  clear(event?: EventType): void
  /**
   * Counts an event's handlers. A bus also counts those of its hosts, each once however many
   * threads the host has.
   */
  handlerCount(event: EventType): number
  /**
   * Adds every handler that `handler()` or `service()` has made, from a module, an array or an
   * eager `import.meta.glob`. Returns a function that removes them.
   */
  register(source: object): Unsubscribe
  /**
   * Calls a function with the envelope of every event that middleware has not blocked. An observer
   * is not a handler, so it has no outcome and answers no `request`. To use `match` in it, annotate
   * its parameter with `EnvelopeOf`, and give the case `_` for all other events.
   */
  onAny<Seen extends Envelope = Envelope>(
    observe: (envelope: Seen) => unknown,
    options?: NextOptions,
  ): Unsubscribe
  /** Waits until the event is next sent, and resolves to its payload. */
  next<Event extends EventType>(event: Event, options?: NextOptions): Promise<PayloadOf<Event>>
  /**
   * Returns an async iterator of the event's payloads from now on. It holds up to `maxQueued`
   * unread ones.
   */
  stream<Event extends EventType>(
    event: Event,
    options?: StreamOptions,
  ): AsyncIterableIterator<PayloadOf<Event>>
  /**
   * Starts every handler of the event, and does not wait for them. Failures go to the bus's
   * `onError`.
   */
  emit<Event extends EventType>(event: Event, ...sent: Sent<Event>): void
  /**
   * Runs the event's handlers one at a time in order of priority, across threads, and resolves to
   * all their results.
   */
  dispatch<Event extends EventType>(
    event: Event,
    ...sent: Sent<Event>
  ): Promise<DispatchResult<ReplyOf<Event>>>
  /**
   * Starts every handler of the event at once, and resolves to all their results when the last has
   * finished.
   */
  dispatchParallel<Event extends EventType>(
    event: Event,
    ...sent: Sent<Event>
  ): Promise<DispatchResult<ReplyOf<Event>>>
  /**
   * Runs only the event's first handler by priority. Resolves to its reply, or rejects with its
   * error.
   */
  request<Event extends EventType>(event: Event, ...sent: Sent<Event>): Promise<ReplyOf<Event>>
  /**
   * Runs only the event's first handler by priority, and yields the items of its reply as they are
   * produced. The event's reply must be an iterable.
   * @example for await (const token of bus.requestStream(chat.answer, 'Hello')) show(token)
   */
  requestStream<Event extends EventType>(
    event: Event & ([ItemOf<Event>] extends [never] ? 'an event whose reply is iterable' : unknown),
    ...sent: SendArguments<Event, [options?: RequestStreamOptions<ProgressOf<Event>>]>
  ): ReplyStream<ItemOf<Event>>
}
