// The payloads, and the work that every candidate's handlers do on them.
const KINDS = ['move', 'down', 'up', 'cancel']

export const payloads = {
  small: (n) => ({ id: n, x: n * 0.5, y: n % 1080, kind: KINDS[n % 4], pressed: n % 3 === 0 }),
  nested: (n) => ({
    id: n,
    placedAt: 1_700_000_000_000 + n,
    user: { id: n % 997, name: `user ${n % 997}`, address: { city: 'Rotterdam', zip: '3011 AA' } },
    items: Array.from({ length: 8 }, (_, at) => ({
      sku: `SKU-${(n + at) % 5000}`,
      quantity: 1 + (at % 3),
      price: 9.25 + at,
    })),
  }),
}

/** Reads every field, so a checksum shows that all of them arrived. */
export function digest(it) {
  if (!it.items) return it.id + it.x * 2 + it.y + it.kind.length + (it.pressed ? 1 : 0)
  const { user } = it
  let sum = it.id + (it.placedAt % 1000) + user.id + user.name.length
  sum += user.address.city.length + user.address.zip.length
  for (const { sku, quantity, price } of it.items) sum += sku.length + quantity * price * 4
  return sum
}

export const digestAll = (records) => records.reduce((sum, record) => sum + digest(record), 0)

/** A chain of roots waits for the processor, so it takes as long in one compiler's code as in another's. */
function spin(state) {
  for (let n = 0; n < 8; n++) state = Math.sqrt(state + n)
  return state
}

/** A fixed amount of arithmetic. It counts steps, not time, so a starved thread shows. */
export function burn(steps) {
  let state = 1
  for (let step = 0; step < steps; step++) state = spin(state + step)
  return Math.floor(state * 1e6)
}

export const ends = (buffer) => new Uint8Array(buffer)[0] + new Uint8Array(buffer).at(-1)
