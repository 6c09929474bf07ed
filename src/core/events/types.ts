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

/** Removes what was added. It can be called twice, and works with `using`. */
export type Unsubscribe = (() => void) & Disposes

/** An error class that should keep `instanceof` when it arrives from another thread. */
export type ErrorClass = new (...args: never[]) => Error

/** One connection of a registry or an exposed object. It is the same object for all that connection's calls. */
export interface Connection {
  /** Aborts when the connection ends. */
  readonly signal: AbortSignal
}

/** A handler's second argument. It can be destructured. */
export interface HandlerContext<Event extends EventType = EventType> extends Omit<
  Envelope<Event['tag']>,
  'payload'
> {
  /** Aborts when the call is cancelled, times out or is superseded. */
  readonly signal: AbortSignal
  /** Passes a value to the caller's `onProgress` at once, even from synchronous code. */
  readonly progress: (value: ProgressOf<Event> | Transfer<ProgressOf<Event>>) => void
  /** The page that the event came through, in a registry that serves several. */
  readonly connection: Connection
  /** Skips the later handlers of a `dispatch`, and keeps a scope's event from rising. */
  readonly stop: () => void
  /**
   * Lets the thread hear of a cancellation, and then throws the signal's reason. Await it on every
   * round of a long loop: it gives the event loop a turn only every few milliseconds.
   */
  readonly checkpoint: () => Promise<void>
  /**
   * Whether the call has been cancelled. In a spawned worker that has shared memory it turns true
   * even inside a synchronous loop, and is cheap enough for every round. Elsewhere it is `signal.aborted`.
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

/** What `requestStream` yields for an event; `never` if its reply is no iterable. */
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

/** The items of a streamed reply. Leaving a loop over it, or `await using`, ends the handler. */
export type ReplyStream<Item> = AsyncIterableIterator<Item> &
  Required<Pick<AsyncIterator<Item>, 'return'>> &
  DisposesAsync

/** A function that handles `Event`, sync or async. */
export type Handler<Event extends EventType = EventType> = (
  payload: PayloadOf<Event>,
  context: HandlerContext<Event>,
) => Answer<ReplyOfEach<Event>>

/** Options of `on` and `handler`. */
export interface HandlerOptions {
  /** For outcomes and errors. Default: the function's name, or else the tag. */
  name?: string
  /** Higher runs first. Default `Priority.Normal`. */
  priority?: number
  /** Remove the handler when it first runs. In a pool that is once for the whole host. */
  once?: boolean
  /** Remove the handler when this aborts. */
  signal?: AbortSignal | undefined
  /** The most async runs of this handler that may overlap on one thread. Default: no limit. */
  concurrency?: number
}

/** Options of `emit`, `dispatch`, `dispatchParallel` and `request`. */
export interface SendOptions<Progress = unknown> {
  /** On abort, unfinished handlers fail with its reason and queued work never starts. */
  signal?: AbortSignal | undefined
  /** The same after this many milliseconds, with `TIMEOUT`. Default: none. */
  timeout?: number | undefined
  /** The same for each handler, counted from its start, so that time in a queue is free. */
  runTimeout?: number | undefined
  /** The same, with `SUPERSEDED`, when a later call on the bus has this key. */
  supersede?: string | number | undefined
  /** Gets each `context.progress` value, in order and before the result. */
  onProgress?: ((value: Progress) => void) | undefined
  /** Equal keys go to the same thread of a host, and start in order. */
  key?: string | number | undefined
  /** Higher passes lower among a host's work that has not started. Default `Priority.Normal`. */
  priority?: number | undefined
  /** Run each handler on every thread of its host. */
  broadcast?: boolean | undefined
  /** Buffers, ports or bitmaps in the payload to move instead of copy. */
  transfer?: readonly object[] | undefined
  /** On a bus or a scope: the one host whose handlers get it. On a registry: the one page that does. */
  to?: Host | Connection | undefined
}

/** Options of `requestStream`. */
export interface RequestStreamOptions<Progress = unknown> extends Omit<
  SendOptions<Progress>,
  'broadcast'
> {
  /** The most items that the handler may run before its reader. Default 1,024; fewer past about 4 MiB. */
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
  /** Stops the wait: the promise rejects with the signal's reason. */
  signal?: AbortSignal | undefined
}

/** Options of `stream`. */
export interface StreamOptions {
  /** Ends the iteration, without an error. */
  signal?: AbortSignal | undefined
  /** Unread payloads to hold. One more ends the stream with `QUEUE_FULL`. Default 10,000. */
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

/** Handling and sending, the same on a bus, a scope and a registry. The methods need no `this`. */
export interface Messenger {
  /** Adds a handler. An event can have any number of them. */
  on<Event extends EventType>(
    event: Event,
    handle: Handler<Event>,
    options?: HandlerOptions,
  ): Unsubscribe
  /** Removes one handler that was added here with this function, and says whether there was one. */
  off<Event extends EventType>(event: Event, handle: Handler<Event>): boolean
  /** Removes the handlers that were added here, of one event or of all. Observers stay. */
  clear(event?: EventType): void
  /** Counts an event's handlers: on a bus, those of every host too, each once. */
  handlerCount(event: EventType): number
  /** Adds every `handler()` in a module, an array or an eager `import.meta.glob` result. */
  register(source: object): Unsubscribe
  /**
   * Observes every event that is not blocked. An observer is no handler and has no outcome.
   * Annotate its parameter with `EnvelopeOf` to `match` on it, and give `_` for all other events.
   */
  onAny<Seen extends Envelope = Envelope>(
    observe: (envelope: Seen) => unknown,
    options?: NextOptions,
  ): Unsubscribe
  /** Resolves to the event's next payload. */
  next<Event extends EventType>(event: Event, options?: NextOptions): Promise<PayloadOf<Event>>
  /** Yields the event's payloads from now on, holding a bounded number of unread ones. */
  stream<Event extends EventType>(
    event: Event,
    options?: StreamOptions,
  ): AsyncIterableIterator<PayloadOf<Event>>
  /** Starts every handler and waits for none. Failures go to the bus's `onError`. */
  emit<Event extends EventType>(event: Event, ...sent: Sent<Event>): void
  /** Runs the handlers one at a time by priority, across threads, awaiting each. */
  dispatch<Event extends EventType>(
    event: Event,
    ...sent: Sent<Event>
  ): Promise<DispatchResult<ReplyOf<Event>>>
  /** Starts every handler at once, and resolves when all have finished. */
  dispatchParallel<Event extends EventType>(
    event: Event,
    ...sent: Sent<Event>
  ): Promise<DispatchResult<ReplyOf<Event>>>
  /** Runs only the first handler by priority. Resolves to its reply or rejects with its error. */
  request<Event extends EventType>(event: Event, ...sent: Sent<Event>): Promise<ReplyOf<Event>>
  /**
   * As `request`, for an event whose reply is an iterable: gives its items as they are made.
   * @example for await (const token of bus.requestStream(chat.answer, 'Hello')) show(token)
   */
  requestStream<Event extends EventType>(
    event: Event & ([ItemOf<Event>] extends [never] ? 'an event whose reply is iterable' : unknown),
    ...sent: SendArguments<Event, [options?: RequestStreamOptions<ProgressOf<Event>>]>
  ): ReplyStream<ItemOf<Event>>
}
