// The kinds of data that apps send. A digest reads all of a value, so a checksum shows that it arrived.
import { seeded } from '../../support/random.js'

const WORDS = 'the worker read a long café menu before sending its naïve reply to everyone'.split(
  ' ',
)

function tools() {
  const random = seeded(11)
  const below = (limit) => Math.floor(random() * limit)
  const hex = (digits) =>
    below(16 ** digits)
      .toString(16)
      .padStart(digits, '0')
  return {
    random,
    below,
    uuid: () => [hex(4) + hex(4), hex(4), hex(4), hex(4), hex(6) + hex(6)].join('-'),
    sentence: () => times(6 + below(10), () => WORDS[below(WORDS.length)]).join(' '),
    vector: (length) => Float32Array.from({ length }, random),
  }
}

const times = (length, make) => Array.from({ length }, (_, n) => make(n))

function total(list, digest) {
  let sum = 0
  for (const item of list) sum += digest(item)
  return sum
}

const ofNumber = (number) => Math.floor(number * 1024)
const ofText = (text) => text.length + text.charCodeAt(text.length >> 1)
const ofCell = (cell) => (typeof cell === 'string' ? ofText(cell) : ofNumber(+cell))
const ofVector = (vector) => vector.length + ofNumber(vector[0]) + ofNumber(vector.at(-1))
const listOf = (count, item, digest) => ({
  count,
  make: (length, kit) => times(length, (n) => item(kit, n)),
  digest: (list) => total(list, digest),
  digestOne: digest,
})

export const kinds = {
  numbers: listOf(1e6, ({ random }) => random(), ofNumber),
  integers: listOf(1e6, ({ below }) => below(100_000), ofNumber),
  pairs: listOf(
    200_000,
    ({ random }) => [random() * 180, random() * 90],
    (pair) => ofNumber(pair[0]) + ofNumber(pair[1]),
  ),
  table: listOf(
    50_000,
    ({ random, below }, n) => [n, `user ${n}`, WORDS[below(9)], below(90), random(), n % 3 === 0],
    (row) => total(row, ofCell),
  ),
  lines: listOf(200_000, ({ sentence }) => sentence(), ofText),
  dictionary: {
    count: 100_000,
    make: (count, { uuid }) => Object.fromEntries(times(count, (n) => [uuid(), n])),
    digest: (object) => total(Object.keys(object), (key) => ofText(key) + object[key]),
  },
  map: {
    count: 100_000,
    make: (count, { uuid, random }) => new Map(times(count, (n) => [uuid(), { n, x: random() }])),
    digest: (map) => total(map, ([key, { n, x }]) => ofText(key) + n + ofNumber(x)),
  },
  vectors: listOf(20_000, ({ vector }) => vector(32), ofVector),
  buffer: { count: 2 ** 25, make: (count) => new Uint8Array(count).fill(3), digest: ofVector },
  logs: listOf(
    50_000,
    ({ uuid, sentence }, n) => ({
      id: uuid(),
      message: sentence(),
      url: ['https://example.com/orders', n, 'items?page=2'].join('/'),
    }),
    ({ id, message, url }) => ofText(id) + ofText(message) + ofText(url),
  ),
  samples: listOf(
    20_000,
    ({ vector }, n) => ({ n, samples: vector(128) }),
    ({ n, samples }) => n + ofVector(samples),
  ),
}

/** The same value on every thread. */
export const make = (kind, scale = 1) => kinds[kind].make(kinds[kind].count * scale, tools())
