/** An object's keys past this many are taken for data, as in a dictionary, and not for a shape. */
const MOST_KEYS = 128
/** Dictionaries bring new keys without end, so a tree stops growing at this size. */
const MOST_SHAPES = 4000

/** The list of keys of an object, interned in a tree so that a frame spells each list once. */
export class Shape {
  /** What the bytes call it, once an object has had it. It is unique within its tree. */
  id = -1
  /** The walk that last met it. */
  walk = 0
  /** The list of shapes of every value that has only this one. */
  readonly alone: Shape[] = [this]
  readonly #parent: Shape | undefined
  readonly #key: string
  readonly #keyCount: number
  readonly #tree: { size: number }
  #spelling: string | undefined
  #latest: Shape | undefined
  #children: Map<string, Shape> | undefined

  constructor(parent?: Shape, key = '') {
    this.#parent = parent
    this.#key = key
    this.#keyCount = parent ? parent.#keyCount + 1 : 0
    this.#tree = parent ? parent.#tree : { size: 0 }
    this.#tree.size++
  }

  get isTreeFull(): boolean {
    return this.#tree.size > MOST_SHAPES
  }

  /** This shape with one more key, if there is room for it. */
  extend(key: string): Shape | undefined {
    const latest = this.#latest
    if (latest !== undefined && latest.#key === key) return latest
    let child = this.#children?.get(key)
    if (!child) {
      if (this.#keyCount === MOST_KEYS || this.isTreeFull) return undefined
      child = new Shape(this, key)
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
