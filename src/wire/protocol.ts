/** Raise it with any change to this file, to the records, or to how values are written. */
export const PROTOCOL_VERSION = 4

/** Every message is an array that starts with one of these, so that others' messages can pass by. */
export const HELLO = 'threadbus'
export const FRAME = 'tb:frame'
export const CARGO = 'tb:cargo'
export const CONTROL = 'tb:control'

/** A full batch crosses in a block of this size, which the worker gives back. */
export const BLOCK_BYTES = 36_864

export function isMessage(data: unknown): data is Message {
  if (!Array.isArray(data)) return false
  const kind: unknown = data[0]
  return kind === FRAME || kind === CARGO || kind === CONTROL
}

/** A frame's bytes, if they came in a block that the sender can use again. */
export function blockOf([, , , bytes]: Frame): Uint8Array | undefined {
  return typeof bytes !== 'string' && bytes.buffer.byteLength === BLOCK_BYTES ? bytes : undefined
}

/** Which of a frame's jobs are to run, if it is a batch. */
export function rangeOf(frame: Frame): JobRange | 0 {
  return frame[5]
}

export function isHello(data: unknown): data is Hello {
  return Array.isArray(data) && data[0] === HELLO
}

/** The worker speaks first. Without a port, the channel that carried this goes on to carry all. */
export type Hello = [kind: typeof HELLO, version: number, port?: object]

/** For a frame of nothing but plain emits: those before `from` have run on an earlier thread. */
export type JobRange = [from: number, to: number]

/** A batch of records. It holds nothing that a receiver could fail to read. */
export type Frame = [
  kind: typeof FRAME,
  cargoCount: number,
  serial: number,
  bytes: Uint8Array | string,
  buffers: unknown[],
  range: JobRange | 0,
  ...texts: string[],
]

/** Where a frame's texts begin. */
export const FIRST_TEXT = 6

/** Each end numbers its messages from 1, so that the other notices a gap, a repeat or disorder. */
export type Message =
  | Frame
  /** One value's platform objects, sent behind their frame: if unreadable, only that value is lost. */
  | [kind: typeof CARGO, natives: unknown, serial: number]
  /** A message of Comlink. */
  | [kind: typeof CONTROL, data: unknown, serial: number]
