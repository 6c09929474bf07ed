// Frames and bitmaps that came from another thread are the library's to close until users get them.

let owned: WeakMap<object, readonly object[]> | undefined

export function own(value: unknown, resources: readonly object[] | undefined): void {
  if (resources) (owned ??= new WeakMap()).set(value as object, resources)
}

/** The value has reached users' code. */
export function handOver(value: unknown): void {
  owned?.delete(value as object)
}

/** Nobody will get the value. */
export function discard(value: unknown): void {
  for (const resource of owned?.get(value as object) ?? []) (resource as { close(): void }).close()
  handOver(value)
}
