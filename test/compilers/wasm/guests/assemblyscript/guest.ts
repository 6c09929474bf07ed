import { emit, fail, Json, notify, on, progress } from '../../../../../worker/guests/assemblyscript'
import './measure'
import './synchronous'

let calls = 0

function reverse(bytes: Uint8Array): Uint8Array {
  return bytes.reverse()
}
on('suite.reverse', reverse)

function echo(text: string): string {
  return text
}
on('suite.echo', echo)

function size(text: string): i32 {
  return String.UTF8.byteLength(text)
}
on('suite.größe', size)

function invert(number: f64): f64 {
  return 1 / number
}
on('suite.invert', invert)

function wrap(json: Json): Json {
  return new Json(`[${json.text}]`)
}
on('suite.wrap', wrap)

function count(): i32 {
  return ++calls
}
on('suite.count', count)

function refuse(reason: string): void {
  fail(`refused: ${reason}`)
}
on('suite.refuse', refuse)

function crash(reason: string): void {
  throw new Error(`crashed: ${reason}`)
}
on('suite.crash', crash)

function steps(last: u32): void {
  for (let step: u32 = 1; step <= last; step++) progress(step)
}
on('suite.steps', steps)

function forward(text: string): void {
  emit('suite.heard', text)
  notify('suite.heard')
}
on('suite.forward', forward)

function pages(): i32 {
  return memory.size()
}
on('suite.pages', pages)

function negate(value: bool): bool {
  return !value
}
on('suite.negate', negate)
