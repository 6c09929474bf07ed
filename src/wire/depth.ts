/** Browsers lose deeper values without a word, so the limit is ours to enforce. */
export const MAX_DEPTH = 1000

export function tooDeep(): RangeError {
  return new RangeError(`it nests deeper than ${MAX_DEPTH} levels`)
}
