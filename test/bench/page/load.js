import { digest, payloads } from './work.js'

const DISTINCT = 4096

/** `count` payloads, made before the clock starts, and the checksum that they must come to. */
export function loadOf(kind, count, copies = 1) {
  const pool = Array.from({ length: DISTINCT }, (_, n) => payloads[kind](n))
  const list = Array.from({ length: count }, (_, n) => pool[n % DISTINCT])
  return { list, items: count, checksum: copies * list.reduce((sum, it) => sum + digest(it), 0) }
}

export const sumOf = (numbers) => numbers.reduce((sum, n) => sum + n, 0)
