import { check } from './checks.js'

/** A value, with a list of objects in it to move instead of copy. `transfer()` makes one. */
export class Transfer<Value = unknown> {
  // A hidden member keeps the compiler from taking a look-alike reply for one of these.
  declare protected readonly brand: never

  constructor(
    readonly value: Value,
    readonly list: readonly object[],
  ) {}
}

/**
 * Wraps a reply, a progress value or a streamed item, so that the listed buffers, ports or bitmaps
 * are moved instead of copied. The sender can no longer use them.
 * @example registry.on(image.blur, (pixels) => transfer(pixels, [pixels.buffer]))
 */
export function transfer<Value>(value: Value, list: readonly object[]): Transfer<Value> {
  check(Array.isArray(list), 'the transfer list', 'an array', list)
  return new Transfer(value, list)
}

/**
 * A service's value that has not been searched for functions, handles and marks. Whoever copies it
 * tries it as it is, so that plain data is walked once, and calls `search` only if that fails.
 */
export class Unsearched {
  constructor(
    readonly value: unknown,
    /** Tells a marked object, which a copy would else take for data. Absent if there is none. */
    readonly isKept: ((value: object) => boolean) | undefined,
    readonly search: () => unknown,
  ) {}
}

export function unwrap(value: unknown): unknown {
  if (value instanceof Unsearched) value = value.search()
  return value instanceof Transfer ? value.value : value
}
