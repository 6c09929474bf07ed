// Payloads on both sides of every size at which a scheduler might change its ways.
const KiB = 1024
const MiB = 1024 * KiB

const BYTES = {
  '64 KiB - 1': 64 * KiB - 1,
  '64 KiB': 64 * KiB,
  '1 MiB': MiB,
  '2 MiB + 1': 2 * MiB + 1,
  '11 MiB': 11 * MiB,
}
export const SIZES = ['primitive', 'tiny', 'objects', ...Object.keys(BYTES)]

/** Past this much in one play, payloads are tiny, which keeps it quick. */
export const MOST_BYTES = 48 * MiB

export const bytesOf = (size) => BYTES[size] ?? 0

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
  if (size !== 'objects') return { serial, body: [mark] }
  return { serial, body: [mark, ...Array.from({ length: 40 }, (_, n) => ({ n })), mark] }
}

/** What a sender is free to do once its call has returned. */
export function spoil({ body }) {
  if (body?.length) body[0] = 0
}

export function isIntact(payload, { serial, size, isMoved }) {
  if (size === 'primitive' && !isMoved) return payload === serial
  const { body } = payload
  const length = BYTES[size] ?? (isMoved ? 8 : size === 'objects' ? 42 : 1)
  return body.length === length && body[0] === markOf(serial) && body.at(-1) === markOf(serial)
}
