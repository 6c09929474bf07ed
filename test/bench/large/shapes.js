// Large replies as apps have them, each about 20 MB as JSON. A digest shows that all of one arrived.
import { seeded } from '../../support/random.js'

const WORDS = 'the worker read a long café menu before sending its naïve reply to everyone'.split(
  ' ',
)
const times = (length, make) => Array.from({ length }, (_, n) => make(n))

function tools() {
  const random = seeded(23)
  const below = (limit) => Math.floor(random() * limit)
  const word = () => WORDS[below(WORDS.length)]
  return { random, below, word, words: (count) => times(count, word).join(' ') }
}

function records(scale, { random, below, word, words }) {
  return times(100_000 * scale, (id) => ({
    id,
    title: words(5),
    createdAt: 1.7e12 + below(1e10),
    score: random(),
    isOpen: id % 3 === 0,
    owner: { name: words(2), email: `user${below(1e6)}@example.com` },
    tags: times(2, word),
  }))
}

function features(scale, { random, below, words }) {
  const feature = (id) => {
    const [x, y] = [random() * 360 - 180, random() * 180 - 90]
    const ring = times(8 + below(24), () => [x + random() / 100, y + random() / 100])
    return {
      type: 'Feature',
      id,
      properties: { name: words(2), population: below(1e6) },
      geometry: { type: 'Polygon', coordinates: [ring] },
    }
  }
  return { type: 'FeatureCollection', features: times(22_000 * scale, feature) }
}

function dictionary(scale, { random, below, word, words }) {
  const entry = (n) => [
    `${word()}/${word()}/${n.toString(36)}-${below(2 ** 30).toString(36)}`,
    { summary: words(8), size: below(1e6), weight: random(), pages: times(4, () => below(9999)) },
  ]
  const terms = Object.fromEntries(times(130_000 * scale, entry))
  return { version: 3, data: { index: { language: 'en', terms } } }
}

/** No list in it has more than four members. */
function tree(scale, { below, word }) {
  let start = 0
  const node = (size) => {
    const place = { start: (start += below(9)), end: start + size * 8 }
    if (size < 3) return { type: 'Identifier', ...place, name: word() }
    const left = Math.floor((size * (2 + below(5))) / 8)
    if (size < 40)
      return { type: 'BinaryExpression', ...place, left: node(left), right: node(size - left - 1) }
    const count = 2 + below(3)
    return { type: 'BlockStatement', ...place, body: times(count, () => node((size / count) | 0)) }
  }
  return node(330_000 * scale)
}

const SHAPES = { records, features, dictionary, tree }

export const make = (shape, scale) => SHAPES[shape](scale, tools())

export function digest(value) {
  if (typeof value === 'string') return value.length
  if (typeof value !== 'object') return Math.floor(value * 16) % 1024
  let sum = 1
  if (Array.isArray(value)) for (const member of value) sum += digest(member)
  else for (const key in value) sum += key.length + digest(value[key])
  return sum
}
