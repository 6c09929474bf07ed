// Makes malformed messages out of real ones.
import { seeded } from './random.js'
import { isWebKit } from './workers.ts'

/** As many as a sender can afford: WebKit and Bun visit each hole of an array that they copy. */
export const HOLES = isWebKit || 'Bun' in globalThis ? 2 ** 20 : 2 ** 32 - 1

const PRIMITIVES = [undefined, null, true, -1, 0, 1, 2, 3, 4, 0.5, NaN, Infinity, 2 ** 53, 1n, '']
const NAMES = ['__proto__', 'constructor', 'prototype', 'toString', 'then', 'secret', 'getter']
const TAGS = ['threadbus.call', 'threadbus.tally', 'threadbus.thrown', 'BusError', 'CLOSED']

/** Values that a careless reader trips over. Each is made anew, since a mutation may change it. */
const oddities = () => [
  ...PRIMITIVES,
  ...TAGS,
  ...NAMES,
  ...NAMES.map((name) => [name]),
  [],
  [[]],
  {},
  new Map(),
  new Date(),
  new Uint8Array(2),
  new Error('odd'),
  Array(HOLES),
  { length: 2 ** 32 },
  { toString: 1, valueOf: 1 },
  { threadbusMarkers: 1 },
  JSON.parse(
    '{ "__proto__": { "polluted": 1 }, "constructor": { "prototype": { "polluted": 1 } } }',
  ),
]

/** Every object in a value with each of its keys. */
function placesIn(value, seen = new Set()) {
  if (Object(value) !== value || ArrayBuffer.isView(value) || seen.has(value)) return []
  seen.add(value)
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key], seen)])
}

/** Gives a function that makes a changed copy of a list of messages. */
export function mutator(seed) {
  const random = seeded(seed)
  const pick = (list) => list[Math.floor(random() * list.length)]
  const changes = [
    (holder, key) => (holder[key] = pick(oddities())),
    (holder, key) => (holder[key] = pick(oddities())),
    (holder, key) => (holder[key] = Math.floor(random() * 13)),
    (holder, key) => (holder[key] = [holder[key]]),
    (holder, key, [other, otherKey]) => (holder[key] = other[otherKey]),
    (holder, key) => delete holder[key],
    (holder, key) => holder.length < 100 && holder.splice?.(key, 1),
    (holder, key) => holder.length < 100 && holder.splice?.(key, 0, holder[key]),
  ]
  return (messages) => {
    const copies = structuredClone(messages)
    for (let left = pick([1, 1, 2, 4]); left--;) {
      const places = placesIn(copies)
      if (places.length) pick(changes)(...pick(places), pick(places))
    }
    return Object.values(copies)
  }
}
