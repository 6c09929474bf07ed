/** The list of keys of an object, interned so that a frame spells each list once. */
export class Shape {
  /** The frame that last spelled this shape, and its index there. */
  frame = 0
  index = 0
  readonly #parent: Shape | undefined
  readonly #key: string
  #latest: Shape | undefined
  #children: Map<string, Shape> | undefined

  constructor(parent?: Shape, key = '') {
    this.#parent = parent
    this.#key = key
  }

  /** This shape with one more key. */
  extend(key: string): Shape {
    const latest = this.#latest
    if (latest !== undefined && latest.#key === key) return latest
    let child = this.#children?.get(key)
    if (!child) {
      child = new Shape(this, key)
      shapeCount++
      if (latest) (this.#children ??= new Map([[latest.#key, latest]])).set(key, child)
    }
    return (this.#latest = child)
  }

  keys(): string[] {
    const keys: string[] = []
    // oxlint-disable-next-line typescript/no-this-alias -- a walk up the tree starts here
    for (let shape: Shape = this; shape.#parent; shape = shape.#parent) keys.push(shape.#key)
    return keys.reverse()
  }
}

/** Objects used as dictionaries bring new keys without end, so the tree starts over at this size. */
const MOST_SHAPES = 10_000
let shapeCount = Infinity
let root: Shape

export function emptyShape(): Shape {
  if (shapeCount > MOST_SHAPES) {
    shapeCount = 0
    root = new Shape()
  }
  return root
}
