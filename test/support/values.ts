// Random values of every kind that `structuredClone` accepts, and a way to compare them.
import fc from 'fast-check'
import { foreign, Tagged } from './foreign.ts'
import { isWebKit } from './workers.ts'

class Point {
  x = 1
  get hidden() {
    return 'on the prototype'
  }
}

/** A class as it is, from another realm, and as subclasses that give another name or iterate oddly. */
const variantsOf = (name) =>
  fc.constantFrom(
    globalThis[name],
    foreign[name],
    ...[globalThis, foreign].map(
      (realm) =>
        class extends realm[name] {
          get [Symbol.toStringTag]() {
            return 'Renamed'
          }
          *[Symbol.iterator]() {}
        },
    ),
  )
const made = (name, ...args) =>
  fc.tuple(variantsOf(name), ...args).map(([Class, ...all]) => new Class(...all))

const key = fc.oneof(
  fc.string(),
  fc.constantFrom('__proto__', 'constructor', 'toString', '0', '7', '-1'),
)
const primitive = fc.oneof(
  fc.double(),
  fc.integer(),
  fc.bigInt(),
  fc.string({ unit: 'binary', maxLength: 30 }),
  fc.constantFrom(undefined, null, true, false, -0, -(2 ** 40), 1 - 2 ** 40, '\ud800', '\udc00'),
)
const bytes = fc.uint8Array({ minLength: 8, maxLength: 8 })
const leaf = fc.oneof(
  fc.date(),
  fc.constantFrom(/a+/giu, Object(1), Object('s'), Object(false), Object(2n), new Point()),
  fc.float64Array({ maxLength: 3 }),
  bytes.map(({ buffer }) => [buffer, new DataView(buffer, 1, 2), new Int16Array(buffer, 2)]),
  fc.constantFrom(Error, RangeError, SyntaxError).map((Class) => new Class('message')),
  made('Date', fc.integer()),
  made('RegExp', fc.constant('a+')),
  made('RangeError', fc.constant('message')),
  made('Number', fc.integer()),
  made('ArrayBuffer', fc.nat(9)),
  made('Int16Array', fc.array(fc.nat(999), { maxLength: 3 })),
  fc.array(fc.double(), { maxLength: 20 }),
)

const define = (target, entries) => {
  for (const [name, value] of entries) {
    Object.defineProperty(target, name, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    })
  }
  return target
}

export const { tree } = fc.letrec((tie) => {
  const entries = fc.array(fc.tuple(key, tie('tree')), { maxLength: 4 })
  const list = fc.array(tie('tree'), { maxLength: 5 })
  return {
    tree: fc.oneof(
      { maxDepth: 4 },
      primitive,
      leaf,
      list,
      entries.map((all) => define({}, all)),
      entries.map((all) => define(Object.create(null), all)),
      entries.map((all) => define(new Point(), all)),
      fc.sparseArray(tie('tree'), { maxLength: 6 }),
      fc.tuple(fc.sparseArray(primitive, { maxLength: 3 }), entries).map(([array, all]) =>
        define(
          array,
          all.filter(([name]) => name !== 'length'),
        ),
      ),
      fc.array(fc.tuple(tie('tree'), tie('tree')), { maxLength: 3 }).map((all) => new Map(all)),
      list.map((all) => new Set(all)),
      tie('tree').map((inner) => new Tagged(inner)),
      fc.tuple(made('Object'), entries).map(([object, all]) => define(object, all)),
      fc.tuple(made('Array'), list).map(([array, all]) => Object.assign(array, all)),
      made('Map', fc.array(fc.tuple(tie('tree'), tie('tree')), { maxLength: 3 })),
      made('Set', list),
      tie('tree').map((value) => ({
        get computed() {
          return value
        },
        [Symbol('skipped')]: 1,
      })),
    ),
  }
})

/** Ties knots in a tree: shared objects and cycles, through objects, maps and sets. */
export const graph = fc
  .tuple(fc.array(tree, { maxLength: 12 }), fc.array(fc.nat(), { maxLength: 4 }))
  .map(([trees, picks]) => {
    const root = { trees, links: new Map(), set: new Set() }
    const nodes = [root, root.links, ...trees]
    for (const pick of picks) root.links.set(pick, nodes[pick % nodes.length])
    for (const pick of picks) root.set.add(nodes[(pick >> 4) % nodes.length])
    const shared = picks.map((pick) => nodes[(pick >> 8) % nodes.length])
    root.holders = [new Tagged(shared), new foreign.Map(shared.entries()), new foreign.Set(shared)]
    return root
  })

/** WebKit's own clone makes two of one that appears twice, so it is no reference for their identity. */
export const SPLIT_BY_WEBKIT = [Date, RegExp, Error]

/** Spells out all that cloning must keep: types, key order, holes and which objects are the same. */
export function spell(value, ids = new Map()) {
  if (Object(value) !== value)
    return `${typeof value} ${Object.is(value, -0) ? '-0' : String(value)}`
  if (ids.has(value)) return `same as ${ids.get(value)}`
  if (!(isWebKit && SPLIT_BY_WEBKIT.some((Class) => value instanceof Class)))
    ids.set(value, ids.size)
  const prototype = Object.getPrototypeOf(value)
  const all = (members) => members.map((member) => spell(member, ids))
  const kind = prototype.constructor.name
  if (value instanceof ArrayBuffer) return [kind, ...new Uint8Array(value)]
  if (ArrayBuffer.isView(value))
    return [kind, ...all([value.byteOffset, value.byteLength, value.buffer])]
  if (value instanceof Map || value instanceof Set)
    return [kind, ...all([...value.entries()].flat())]
  if (value instanceof RegExp) return [kind, String(value)]
  if (value instanceof Error) return [kind, value.message, ...all([value.cause])]
  if (prototype !== Object.prototype && !Array.isArray(value))
    return [kind, ...all([value.valueOf()])]
  return [kind, ...all(Reflect.ownKeys(value).flatMap((name) => [name, value[name]]))]
}
