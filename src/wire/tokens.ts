/**
 * A frame's tokens are doubles. One above `ESCAPE` is that very number; any other is `ESCAPE` less a
 * `Code`. The few numbers that are not above it travel by reference.
 */
export const ESCAPE = -(2 ** 40)

export const enum Code {
  Undefined,
  Null,
  False,
  True,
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
  /** Plus a length: that many characters of the frame's text. */
  Text = 16,
  /** Plus the index of a shape: an object, followed by a value for each key. */
  Object = 32,
}

/** V8 copies slices up to this length. A longer slice would keep a whole frame's text alive. */
export const LONGEST_TEXT = 12
