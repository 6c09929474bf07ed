import { check } from './checks.js'

/** A reply or progress value with the objects to move along with it. Made by `transfer`. */
export class Transfer<Value = unknown> {
  // A hidden member keeps the compiler from taking a look-alike reply for one of these.
  declare protected readonly brand: never

  constructor(
    readonly value: Value,
    readonly list: readonly object[],
  ) {}
}

/**
 * Moves buffers, ports or bitmaps with a reply or a progress value instead of copying them.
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
