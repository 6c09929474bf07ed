import type { Transfer } from '../base/transfer.js'
import type { Disposes, IsSame, ReplyStream } from '../core/events/types.js'

// Both hold a type for the compiler, and are absent at run time.
declare const here: unique symbol
declare const there: unique symbol

/**
 * The brand that tells a `Remote<Value>` from other types. It is exported so that inferred types
 * can be named.
 */
export interface Marked<Value> {
  readonly [here]: Value
}

/**
 * The brand that tells a `Handle<Value>` from other types. It is exported so that inferred types
 * can be named.
 */
export interface HandleTo<Value> {
  readonly [there]: Value
}

export type AnyFunction = (...args: never) => unknown

/**
 * A value that `remote()` has marked to stay on this thread. Another thread receives a
 * `Handle<Value>` for it.
 */
export type Remote<Value> = Value & Marked<Value>

/**
 * A reference to a value on another thread. For an object it has async versions of the object's
 * methods, and for a function it is an async function. Release it with `using` or `release()`.
 */
export type Handle<Value> = (Value extends AnyFunction ? Method<Value> : Client<Value>) &
  HandleTo<Value> &
  Disposes

/**
 * The methods of a service or an exposed object, as a caller sees them. Each returns a promise or a
 * stream.
 */
export type Client<Service> = {
  readonly [
    Key in keyof Service as Key extends 'then' | symbol
      ? never
      : unknown extends Service[Key]
        ? IfAny<Service, Key, never>
        : NonNullable<Service[Key]> extends AnyFunction
          ? Key
          : never
  ]-?: IfAny<Service, Service, Method<NonNullable<Service[Key]>>>
}

type IfAny<Value, Then, Else> = 0 extends 1 & Value ? Then : Else

/** A method that looks the same from both sides stays as it is, with its generics and overloads. */
type Method<Declared> = Declared extends (...args: infer Args) => infer Result
  ? [Changed<Overloads<Declared>>] extends [never]
    ? [Extract<Parts<CallbackArguments<Args[number]>>, Crossing>] extends [never]
      ? Declared
      : Bracketing<Declared, Args, Result>
    : Overloads<Declared>[4] extends [Args, Result]
      ? Signature<Args, Result>
      : Overloaded<Overloads<Declared>>
  : never

type CallbackArguments<Argument> = Argument extends (...args: infer Args) => unknown ? Args : never

/**
 * A generic method that passes a handle to a callback. The compiler cannot map a type parameter, so only
 * the commonest is kept: that of a transaction, whose result is that of its last argument.
 */
type Bracketing<Declared, Args extends unknown[], Result> = Args extends [
  ...infer Leading,
  (...args: infer Given) => unknown,
]
  ? Declared extends <Value>(
      ...args: [...Leading, (...args: Given) => Promise<Value>]
    ) => Promise<Value>
    ? <Value>(
        ...args: [
          ...{ [At in keyof Leading]: Sent<Leading[At]> },
          body: (...args: { [At in keyof Given]: Received<Given[At]> }) => Value | Promise<Value>,
        ]
      ) => Promise<Value>
    : Signature<Args, Result>
  : Signature<Args, Result>

type Signature<Args extends unknown[], Result> = (
  ...args: { [At in keyof Args]: Sent<Args[At]> }
) => Answer<Awaited<Result>>

/** The parameters and the result of each of a function's last six signatures. */
type Overloads<Declared> = Declared extends {
  (...args: infer Args1): infer Result1
  (...args: infer Args2): infer Result2
  (...args: infer Args3): infer Result3
  (...args: infer Args4): infer Result4
  (...args: infer Args5): infer Result5
  (...args: infer Args6): infer Result6
}
  ? [
      [Args1, Result1],
      [Args2, Result2],
      [Args3, Result3],
      [Args4, Result4],
      [Args5, Result5],
      [Args6, Result6],
    ]
  : never

type Overloaded<List> = List extends [[infer Args extends unknown[], infer Result], ...infer Rest]
  ? Signature<Args, Result> & Overloaded<Rest>
  : unknown

/** The signatures that do not look the same from both sides. */
type Changed<List extends unknown[], Each = List[number]> = Each extends [infer Args, infer Result]
  ? [Result, keyof Result, Parts<Args | Awaited<Result>>, Streams<Awaited<Result>>] extends [
      Promise<unknown>,
      keyof Promise<unknown>,
      never,
      never,
    ]
    ? never
    : Each
  : never

type Answer<Reply> = unknown extends Reply
  ? Promise<Reply>
  : [Streams<Reply>] extends [never]
    ? Promise<Received<Reply>>
    : [Reply] extends [Streams<Reply>]
      ? StreamOf<Reply>
      : Promise<StreamOf<Streams<Reply>> | Received<Exclude<Reply, Streams<Reply>>>>

type Streamed<Item> = AsyncIterable<Item> | IterableIterator<Item> | ReadableStream<Item>

/** The members of a result that arrive as streams. A directory can be iterated, and yet is copied. */
type Streams<Reply> = unknown extends Reply
  ? never
  : Reply extends Marked<unknown> | { getDirectoryHandle: AnyFunction; isSameEntry: AnyFunction }
    ? never
    : Extract<Reply, Streamed<unknown>>

type StreamOf<Source> = [Source] extends [Streamed<infer Item>]
  ? ReplyStream<Received<Awaited<Item>>>
  : never

/** What a value has become when it arrives. */
type Received<Value> = [Extract<Parts<Value>, Crossing>] extends [never]
  ? Value
  : Value extends Marked<infer Original>
    ? Handle<Original>
    : Value extends HandleTo<infer Original>
      ? Original
      : Value extends Transfer<infer Moved>
        ? Received<Moved>
        : Value extends ReadonlyMap<infer Key, infer Member>
          ? Map<Received<Key>, Received<Member>>
          : Value extends ReadonlySet<infer Member>
            ? Set<Received<Member>>
            : Value extends AnyFunction | Opaque
              ? Value
              : IsList<Value> extends true
                ? Received<Value[number & keyof Value]>[]
                : { [Key in keyof Value]: Received<Value[Key]> }

/** What to send, so that the far side gets this. */
type Sent<Wanted> = [Parts<Wanted>] extends [never]
  ? Wanted
  : Wanted extends HandleTo<infer Original>
    ? Remote<Original> | (Original extends AnyFunction ? Marked<Deferred<Original>> : never)
    : Wanted extends Marked<infer Original>
      ? HandleTo<Original>
      : Wanted extends AnyFunction
        ? Callback<Wanted>
        : Wanted extends ReadonlyMap<infer Key, infer Member>
          ? ReadonlyMap<Sent<Key>, Sent<Member>>
          : Wanted extends ReadonlySet<infer Member>
            ? ReadonlySet<Sent<Member>>
            : Wanted extends Opaque
              ? Wanted
              : IsList<Wanted> extends true
                ? readonly Sent<Wanted[number & keyof Wanted]>[]
                : Wanted extends readonly unknown[]
                  ? { [At in keyof Wanted]: Sent<Wanted[At]> }
                  : SentObject<Wanted> | HandleTo<Wanted>

/** The same function, async. Through a handle the two cannot be told apart. */
type Deferred<Declared> = Declared extends (...args: infer Args) => infer Result
  ? (...args: Args) => Result | PromiseLike<Result>
  : never

/** An array that is no tuple. Mapping its members lazily lets a type hold lists of itself. */
type IsList<Value> = Value extends readonly (infer Member)[]
  ? Member[] extends Value
    ? true
    : false
  : false

type SentObject<Wanted> = [Parts<Fields<Wanted>>] extends [never]
  ? Wanted
  : { [Key in keyof Wanted]: IsMethod<Wanted, Key> extends true ? Wanted[Key] : Sent<Wanted[Key]> }

type NotAsync = 'a callback is async on the far side: declare it to return void or a promise'

type Callback<Declared> = Declared extends (...args: infer Args) => infer Result
  ? IsIgnored<Awaited<Result>> extends true
    ? (...args: { [At in keyof Args]: Received<Args[At]> }) => unknown
    : Promise<Awaited<Result>> extends Result
      ? (...args: { [At in keyof Args]: Received<Args[At]> }) => Returned<Sent<Awaited<Result>>>
      : NotAsync
  : never

type IsIgnored<Result> = unknown extends Result
  ? true
  : [Result, void] extends [void, Result]
    ? true
    : false

type Returned<Value, Given = Value | Transfer<Value>> = Given | PromiseLike<Given>

/** Refuses a service with a method that declares a callback whose result it expects at once. */
export type Servable<Service, AtCall> =
  IsSame<[Verdicts<Service>[keyof Service]], [NotAsync], AtCall> extends true
    ? { [Key in keyof Service]: [Verdicts<Service>[Key]] extends [never] ? unknown : NotAsync }
    : unknown

type Verdicts<Service> = {
  [Key in keyof Service]-?: Service[Key] extends (...args: infer Args) => unknown
    ? Extract<Callback<Parts<Args>>, NotAsync>
    : never
}

type Crossing = Marked<unknown> | HandleTo<unknown> | Transfer
/** Primitives and the platform's classes, which are copied whole. */
type Opaque =
  | string
  | number
  | bigint
  | boolean
  | symbol
  | null
  | void
  | Date
  | RegExp
  | { dispatchEvent: AnyFunction }
  | { readonly [Symbol.toStringTag]: string }

/**
 * What a type holds, down to five levels, that is not just data: functions, marked values, handles,
 * and `'methods'` for an object that has some. A type that has none is left alone, and keeps its name.
 */
type Parts<Value, Depth extends unknown[] = []> = unknown extends Value
  ? never
  : Value extends Crossing | AnyFunction
    ? Value
    : Depth['length'] extends 5
      ? never
      : Value extends ReadonlyMap<infer Key, infer Member>
        ? Parts<Key | Member, [...Depth, 0]>
        : Value extends readonly (infer Member)[] | ReadonlySet<infer Member>
          ? PartsOfEach<Value, Member, [...Depth, 0]>
          : Value extends Opaque
            ? never
            : | Parts<Fields<Value>, [...Depth, 0]>
              | ([Extract<Value[keyof Value], AnyFunction>] extends [never] ? never : 'methods')

/** In a union, one `unknown` would hide the other members of a tuple. */
type PartsOfEach<List, Member, Depth extends unknown[]> = List extends readonly unknown[]
  ? Parts<{ [At in keyof List]: Known<List[At]> }[number], Depth>
  : Parts<Member, Depth>

type Known<Value> = unknown extends Value ? never : Value

type Fields<Value> = {
  [Key in keyof Value]-?: IsMethod<Value, Key> extends true ? never : Known<Value[Key]>
}[keyof Value]

/**
 * A class's method stays on its prototype, and is no callback. The compiler shows the difference
 * only in how it compares parameters: a method's may be narrower.
 */
type IsMethod<Value, Key extends keyof Value> =
  Value extends Record<string, unknown>
    ? false
    : ((...args: never[]) => never) extends Value[Key]
      ? true
      : false
