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
  /** The next of the frame's references. */
  Reference,
  /** length, then the elements */
  Array,
  /** length, then an object with the members: for holes and named properties */
  LooseArray,
  /** size, then keys and values in turn */
  Map,
  /** size, then the members */
  Set,
  /** time */
  Date,
  /** The index of an object met earlier in this value. */
  Repeat,
  /** The index of one of this value's platform objects. */
  Native,
  /** The same for an error, then its cause. */
  NativeWithCause,
  /** Before a value: its platform objects are the next reference. */
  InlineNatives,
  /** Before a value: its platform objects are the next cargo. */
  CargoNatives,
  /** An object: the next reference spells its shape. A value follows for each key. */
  NewShape,
  /** An object: the index of a shape that this frame has spelled, then the values. */
  Object,
  /** Plus a length: that many characters of the frame's text. */
  Text = 32,
  /** Plus a whole number, up to what a byte holds. */
  Small = 48,
}

/** V8 copies slices up to this length. A longer slice would keep a whole frame's text alive. */
export const LONGEST_TEXT = 12

/** Up to this many bytes, a frame's bytes cross faster as the characters of a string. */
export const TINY_FRAME = 128
