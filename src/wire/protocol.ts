/** Every message is an array that starts with one of these, so that others' messages can pass by. */
export const FRAME = 'tb:frame'
export const CARGO = 'tb:cargo'
export const CONTROL = 'tb:control'

export function isMessage(data: unknown): data is Message {
  if (!Array.isArray(data)) return false
  const kind: unknown = data[0]
  return kind === FRAME || kind === CARGO || kind === CONTROL
}

/** What goes with the bytes of a frame's values. */
export type Parts = [buffers: unknown[], ...texts: string[]]

/**
 * Many records, field after field. It holds nothing that a receiver could fail to read. A small
 * value stands among the fields as it is, and any other is in `bytes` and `parts`.
 */
export type Frame = [
  kind: typeof FRAME,
  cargoCount: number,
  serial: number,
  bytes: Uint8Array | 0,
  parts: Parts | 0,
  sentAt: number,
  ...fields: unknown[],
]

export const FIRST_FIELD = 6

/** Stands among a frame's fields for the next value in its bytes. A small integer clones fastest. */
export const PACKED = -999_999_998
/** Stands there for the value whose pieces came last. */
export const WHOLE = -999_999_999

/** Each end numbers its messages from 1, so that the other notices a gap, a repeat or disorder. */
export type Message =
  | Frame
  /** One value's platform objects, sent behind their frame: if unreadable, only that value is lost. */
  | [kind: typeof CARGO, natives: unknown, serial: number]
  /** A message of Comlink. */
  | [kind: typeof CONTROL, data: unknown, serial: number]
