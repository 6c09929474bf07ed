/** Vue skips an object with this flag, and Svelte one that is not plain. */
const UNPROXIED = { __v_skip: true }

/** Lets reactive state hold this object itself. A proxy of it would have another identity, and no private fields. */
export function unproxied<Value extends object>(value: Value): Value {
  return Object.setPrototypeOf(value, UNPROXIED) as Value
}
