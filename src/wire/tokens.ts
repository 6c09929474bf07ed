/** The first byte of each item in a frame. Bytes are scarce: fresh memory is a frame's main cost. */
export const enum Code {
  Undefined,
  Null,
  False,
  True,
  /** A number in the next 2, 4 or 8 bytes. */
  Int16,
  Int32,
  Float64,
  /** its digits */
  BigInt,
  /** length: that many characters of the frame's text */
  LongText,
  /** The id of a shape in two bytes, then a value for each of its keys. */
  Object,
  /** The same, then further keys and values in turn, up to an `Undefined`. */
  Dictionary,
  /** count, then the elements */
  Array,
  /** count, then 8 bytes for each element */
  Doubles,
  /** count, then the length, and keys and values in turn: for holes and named properties */
  LooseArray,
  /** count, then keys and values in turn */
  Map,
  /** count, then the members */
  Set,
  /** count, then an `ErrorHead` and perhaps a cause */
  Error,
  /** time */
  Date,
  /** source, flags */
  RegExp,
  /** length, then the bytes of a small `ArrayBuffer` */
  Buffer,
  /** The index of its class in `VIEWS`, byteOffset, byteLength, buffer */
  View,
  /** A codec's name, then an object with the instance's fields. */
  Instance,
  /** A codec's name, then what its `encode` gave. */
  Encoded,
  /** The index of an object met earlier in this value. */
  Repeat,
  /** The index of one of this value's platform objects. */
  Native,
  /** Before a value: its platform objects are the next of the frame's buffers. */
  InlineNatives,
  /** Before a value: its platform objects are the next cargo. */
  CargoNatives,
  /** Before a value: id, spelling. The id means that shape until the frame says otherwise. */
  Shape,
  /** In place of a value: its bytes are the next of the frame's buffers. */
  Apart,
  /** Plus a length: that many characters of the frame's text. */
  Text = 32,
  /** Plus a whole number, up to what a byte holds. */
  Small = 128,
}

export const VIEWS = [
  'Uint8Array',
  'Float32Array',
  'Float64Array',
  'Int32Array',
  'Uint32Array',
  'Int16Array',
  'Uint16Array',
  'Int8Array',
  'Uint8ClampedArray',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
  'DataView',
]

/** From this size up, moving a private buffer is cheaper than copying it again. */
export const WORTH_MOVING_BYTES = 65_536
