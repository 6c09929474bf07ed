// Bindings for AssemblyScript. A value is a string, a Uint8Array, a number, a bool or a Json.
import * as host from './threadbus'
import { quote, unquote } from './text'

/** Any other value, as its JSON text. */
export class Json {
  constructor(public text: string) {}
}

/** Makes a function of this file a handler of the event with this tag. Call it at the top level. */
export function on<Handler>(_tag: string, _handler: Handler): void {
  ERROR('Call on() at the top level, and compile with the threadbus transform.')
}

/** Reports progress to the caller. */
export function progress<Value>(value: Value): void {
  const bytes = encode<Value>(value)
  host.progress(kindOf<Value>(), bytes.dataStart, bytes.length)
}

/** Emits an event of the catalogue. */
export function emit<Value>(tag: string, payload: Value): void {
  const name = utf8(tag)
  const bytes = encode<Value>(payload)
  host.emit(name.dataStart, name.length, kindOf<Value>(), bytes.dataStart, bytes.length)
}

/** Emits an event that has no payload. */
export function notify(tag: string): void {
  const name = utf8(tag)
  host.emit(name.dataStart, name.length, host.NONE, 0, 0)
}

/** Fails the handler once it has returned. Unlike `throw`, this keeps the instance. */
export function fail(message: string): void {
  const bytes = utf8(message)
  host.fail(bytes.dataStart, bytes.length)
}

/** Whether this handler's call has been cancelled. It is cheap enough for every round of a loop. */
export function isCancelled(): bool {
  return host.is_cancelled()
}

/** Why a request gave no reply. `code` is the JavaScript error's, such as `TIMEOUT`, or empty. */
export class RequestError {
  constructor(
    public code: string,
    public message: string,
  ) {}
}

/** What a request came to: an `error`, or else a `value`. */
export class Answer<Reply> {
  constructor(
    private bytes: Uint8Array,
    public error: RequestError | null,
  ) {}

  /** The reply. It throws if there is an error, so look at that first. */
  get value(): Reply {
    const error = this.error
    if (error) throw new Error(error.message)
    return __read<Reply>(this.bytes.dataStart, this.bytes.length)
  }
}

/**
 * Asks a handler on the page or in another host, and blocks until it replies or until `timeout`
 * milliseconds have passed. It needs shared memory.
 */
export function request<Value, Reply>(
  tag: string,
  payload: Value,
  timeout: i32 = -1,
): Answer<Reply> {
  return exchange<Reply>(tag, kindOf<Value>(), encode<Value>(payload), timeout)
}

/** As `request`, for an event that has no payload. */
export function ask<Reply>(tag: string, timeout: i32 = -1): Answer<Reply> {
  return exchange<Reply>(tag, host.NONE, new Uint8Array(0), timeout)
}

// The exports below are for the code that the transform writes.

export { tb_alloc, tb_free } from './threadbus'

export function __accepts<Value>(kind: i32, pointer: usize, length: i32): bool {
  const wanted = misfit<Value>(kind, pointer, length)
  if (wanted) fail(`the payload must be ${wanted}`)
  return !wanted
}

export function __read<Value>(pointer: usize, length: i32): Value {
  if (isString<Value>()) return changetype<Value>(unquote(textAt(pointer, length)))
  else if (isBoolean<Value>()) return (textAt(pointer, length) === 'true') as Value
  else if (isInteger<Value>() || isFloat<Value>())
    return parseFloat(textAt(pointer, length)) as Value
  else if (idof<Value>() === idof<Json>()) {
    return changetype<Value>(new Json(length ? textAt(pointer, length) : 'null'))
  } else if (idof<Value>() === idof<Uint8Array>()) {
    const bytes = new Uint8Array(length)
    memory.copy(bytes.dataStart, pointer, length)
    return changetype<Value>(bytes)
  } else return ERROR('A payload is a string, a Uint8Array, a number, a bool or a Json.')
}

export function __reply<Value>(value: Value): void {
  const bytes = encode<Value>(value)
  host.reply(kindOf<Value>(), bytes.dataStart, bytes.length)
}

/** Stands in for `abort`, which `throw` and `assert` call. */
export function __abort(message: string | null, file: string | null, line: u32, column: u32): void {
  fail(`aborted at ${file ? file : '?'}:${line}:${column}: ${message ? message : 'no message'}`)
  unreachable()
}

/** What a value would have to be to fit this type, or null if it fits. */
function misfit<Value>(kind: i32, pointer: usize, length: i32): string | null {
  const first = kind === host.JSON ? String.fromCharCode(load<u8>(pointer)) : ' '
  if (isString<Value>()) return first === '"' ? null : 'a string'
  else if (isBoolean<Value>()) return 'tf'.includes(first) ? null : 'a boolean'
  else if (isInteger<Value>() || isFloat<Value>()) {
    if (!'-0123456789'.includes(first)) return 'a number'
    const number = __read<f64>(pointer, length)
    return isFloat<Value>() || f64(number as Value) === number ? null : `a ${nameof<Value>()}`
  } else if (kindOf<Value>() === host.BYTES) return kind === host.BYTES ? null : 'bytes'
  else return kind === host.BYTES ? 'JSON' : null
}

function exchange<Reply>(tag: string, kind: i32, payload: Uint8Array, timeout: i32): Answer<Reply> {
  const name = utf8(tag)
  kind = host.request(name.dataStart, name.length, kind, payload.dataStart, payload.length, timeout)
  const bytes = new Uint8Array(host.answer(0, 0))
  host.answer(bytes.dataStart, bytes.length)
  if (kind === host.ERROR) {
    const text = textAt(bytes.dataStart, bytes.length)
    const end = text.indexOf('\0')
    return new Answer<Reply>(bytes, new RequestError(text.slice(0, end), text.slice(end + 1)))
  }
  const wanted = misfit<Reply>(kind, bytes.dataStart, bytes.length)
  const error = wanted ? new RequestError('', `the reply must be ${wanted}`) : null
  return new Answer<Reply>(bytes, error)
}

function kindOf<Value>(): i32 {
  if (isReference<Value>()) return idof<Value>() === idof<Uint8Array>() ? host.BYTES : host.JSON
  else return host.JSON
}

function encode<Value>(value: Value): Uint8Array {
  if (isString<Value>()) return utf8(quote(changetype<string>(value)))
  else if (isFloat<Value>()) return utf8(isFinite(value) ? value.toString() : 'null')
  else if (isBoolean<Value>() || isInteger<Value>()) return utf8(value.toString())
  else if (value instanceof Json) return utf8(value.text)
  else if (value instanceof Uint8Array) return value
  else return ERROR('A value is a string, a Uint8Array, a number, a bool or a Json.')
}

function utf8(text: string): Uint8Array {
  return Uint8Array.wrap(String.UTF8.encode(text, false, String.UTF8.ErrorMode.REPLACE))
}

function textAt(pointer: usize, length: i32): string {
  return String.UTF8.decodeUnsafe(pointer, length)
}
