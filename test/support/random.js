/** A seeded source of numbers from 0 up to 1: a 32-bit xorshift. */
export function seeded(seed) {
  let state = seed | 0 || 1
  return () => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) / 2 ** 32
  }
}
