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

export function unwrap(value: unknown): unknown {
  return value instanceof Transfer ? value.value : value
}
