// Payloads on both sides of every size at which a scheduler might change its ways.
const KiB = 1024
const MiB = 1024 * KiB

const BYTES = {
  '64 KiB - 1': 64 * KiB - 1,
  '64 KiB': 64 * KiB,
  '1 MiB - 1': MiB - 1,
  '1 MiB': MiB,
  '2 MiB + 1': 2 * MiB + 1,
  '11 MiB': 11 * MiB,
}
/** The first is too many to copy in script, and a worker sends the second in pieces. */
const OBJECTS = { objects: 40, pieces: 6000 }
export const SIZES = ['primitive', 'tiny', ...Object.keys(OBJECTS), ...Object.keys(BYTES)]

/** Past this much in one play, payloads are tiny, which keeps it quick. */
export const MOST_BYTES = 48 * MiB

export const costOf = (size) => BYTES[size] ?? 500 * (OBJECTS[size] ?? 0)

/** The page keeps no copy of such a buffer that goes to a free thread. */
export const isLarge = (size) => BYTES[size] >= 64 * KiB

export const serialOf = (payload) => payload?.serial ?? payload

const markOf = (serial) => (serial % 250) + 1

/** One that is to be moved has a buffer, whatever its size. */
export function payloadOf({ serial, size, isMoved }) {
  const mark = markOf(serial)
  if (isMoved || size in BYTES) {
    const body = new Uint8Array(BYTES[size] ?? 8)
    body[0] = body[body.length - 1] = mark
    return { serial, body }
  }
  if (size === 'primitive') return serial
  const objects = Array.from({ length: OBJECTS[size] ?? 0 }, (_, n) => ({ x: n / 7, y: n / 9 }))
  return { serial, body: [mark, ...objects, mark] }
}

/** What a sender is free to do once its call has returned. */
export function spoil({ body }) {
  if (body?.length) body[0] = 0
}

export function isIntact(payload, { serial, size, isMoved }) {
  if (size === 'primitive' && !isMoved) return payload === serial
  const { body } = payload
  const length = BYTES[size] ?? (isMoved ? 8 : (OBJECTS[size] ?? 0) + 2)
  return body.length === length && body[0] === markOf(serial) && body.at(-1) === markOf(serial)
}
