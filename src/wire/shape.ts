/** The list of keys of an object, interned so that a frame spells each list once. */
export class Shape {
  /** The frame that last spelled this shape, and its index there. */
  frame = 0
  index = 0
  readonly #parent: Shape | undefined
  readonly #key: string
  #spelling: string | undefined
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

  /** Its keys, as JSON. */
  get spelling(): string {
    if (this.#spelling) return this.#spelling
    const keys: string[] = []
    // oxlint-disable-next-line typescript/no-this-alias -- a walk up the tree starts here
    for (let shape: Shape = this; shape.#parent; shape = shape.#parent) keys.push(shape.#key)
    return (this.#spelling = JSON.stringify(keys.reverse()))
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

/** A shape, as its reader needs it. */
export interface Layout {
  readonly keys: string[]
  /** It has a key such as `__proto__`, which plain assignment would not make an own property. */
  readonly isShadowing: boolean
}

const MOST_LAYOUTS = 1000
const LONGEST_CACHED_SPELLING = 1000
const layouts = /* @__PURE__ */ new Map<string, Layout>()

export function layoutOf(spelling: string): Layout {
  let layout = layouts.get(spelling)
  if (layout) return layout
  // A string that has been an object's key is interned, and so far quicker to assign to.
  const keys = (JSON.parse(spelling) as string[]).map((key) => Object.keys({ [key]: 0 })[0]!)
  layout = { keys, isShadowing: keys.some((key) => key in Object.prototype) }
  if (layouts.size >= MOST_LAYOUTS) layouts.clear()
  if (spelling.length <= LONGEST_CACHED_SPELLING) layouts.set(spelling, layout)
  return layout
}
