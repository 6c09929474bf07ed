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

// The exports below are for the code that the transform writes.

export { tb_alloc, tb_free } from './threadbus'

export function __accepts<Value>(kind: i32, pointer: usize, length: i32): bool {
  const first = kind === host.JSON ? String.fromCharCode(load<u8>(pointer)) : ' '
  if (isString<Value>()) return expect(first === '"', 'a string')
  else if (isBoolean<Value>()) return expect('tf'.includes(first), 'a boolean')
  else if (isInteger<Value>() || isFloat<Value>()) {
    if (!expect('-0123456789'.includes(first), 'a number')) return false
    const number = __read<f64>(pointer, length)
    return expect(isFloat<Value>() || f64(number as Value) === number, `a ${nameof<Value>()}`)
  } else if (kindOf<Value>() === host.BYTES) return expect(kind === host.BYTES, 'bytes')
  else return expect(kind !== host.BYTES, 'JSON')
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

function expect(isRight: bool, what: string): bool {
  if (!isRight) fail(`the payload must be ${what}`)
  return isRight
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
