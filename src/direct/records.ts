// What the two ends of a direct connection say to each other. Both may send every record.

import { isList } from '../base/checks.js'

/** Every message is an array that starts with this, so that others' messages can pass by. */
export const DIRECT = 'tb:direct'

/** After the time at which it was sent come its records, of four fields each: kind, number, tag and value. */
export type Message = [kind: typeof DIRECT, sentAt: number, ...fields: unknown[]]

export const FIRST_FIELD = 2
export const FIELDS = 4

/** A comment starts with what the number is, and then the value. */
export const enum Kind {
  /** call, arguments. Only this and the next have a tag. */
  Call,
  /** The same, for a call that has a signal, a timeout or a `supersede` key. */
  Cancellable,
  /** call, reply */
  Reply,
  /** call, item */
  Item,
  /** call, count. The reader has taken so many more items. */
  Read,
  /** count. How far the streams of later calls may run before their readers. */
  Ahead,
  /** address. What the calling side calls the exposed one. */
  Open,
  /** The exposed side's transport is to end, so the calling side is to finish this connection. */
  Retire,
  /** 0 asks how many messages the other side has sent. Any other number is the answer. */
  Count,
  /** call, error. From here on, the value is a `FlatThrown`. */
  Fail,
  /** call, reason. No reply is owed any more. */
  Cancel,
  /** 0, cause. The sender says and hears no more. */
  Bye,
}

export function isMessage(data: unknown): data is Message {
  return Array.isArray(data) && data[0] === DIRECT
}

/** The far side may not be trusted, so nothing of a message is used before this check. */
export function isWellFormed(message: Message): boolean {
  for (let at = FIRST_FIELD; at < message.length; at += FIELDS)
    if (!isRecord(message, at)) return false
  return typeof message[1] === 'number'
}

function isRecord(message: Message, at: number): boolean {
  const kind = message[at] as Kind
  const number = message[at + 1]
  const value = message[at + 3]
  if (!Number.isInteger(kind) || kind < 0 || kind > Kind.Bye) return false
  if (typeof number !== 'number' || !(number >= +(kind === Kind.Ahead))) return false
  if (kind <= Kind.Cancellable) return typeof message[at + 2] === 'string' && isList(value)
  return kind !== Kind.Read || (Number.isInteger(value) && (value as number) > 0)
}
