/** Changes a key's count. A key at zero is deleted, so the map holds nothing that has ended. */
export function tally<Key>(counts: Map<Key, number>, key: Key, change: number): void {
  const count = (counts.get(key) ?? 0) + change
  if (count) counts.set(key, count)
  else counts.delete(key)
}
