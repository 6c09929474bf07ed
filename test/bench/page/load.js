import { digest, payloads } from './work.js'

const DISTINCT = 4096

/** `count` payloads, made before the clock starts, and the checksum that they must come to. */
export function loadOf(kind, count, copies = 1) {
  const pool = Array.from({ length: DISTINCT }, (_, n) => payloads[kind](n))
  const list = Array.from({ length: count }, (_, n) => pool[n % DISTINCT])
  return { list, items: count, checksum: copies * list.reduce((sum, it) => sum + digest(it), 0) }
}

export const sumOf = (numbers) => numbers.reduce((sum, n) => sum + n, 0)

/** Asks about every payload, so many at a time, and gives the sum of the replies. */
export async function askAll(ask, list, inFlight) {
  let next = 0
  const keepAsking = async () => {
    let sum = 0
    while (next < list.length) sum += await ask(list[next++])
    return sum
  }
  return sumOf(await Promise.all(Array.from({ length: inFlight }, keepAsking)))
}
