// Frames, ports and streams that cross threads are the library's to end until users get them.
import { isObject } from './checks.js'

type End = () => unknown
type Resource = Partial<Record<'cancel' | 'abort' | 'close' | 'stop', End>> &
  Partial<Record<'readable' | 'writable', object>>

let owned: WeakMap<object, readonly object[]> | undefined

/** A writable stream is aborted, as closing it would pass for its proper end. */
function endOf({ cancel, abort, close, stop }: Resource): End | undefined {
  return cancel ?? abort ?? close ?? stop
}

/** Whether an object of the platform holds something until it is ended. */
export function isResource(object: Resource): boolean {
  return !!(endOf(object) ?? object.readable)
}

/** Ends those of these objects of the platform that are resources, since nobody will get them. */
export function closeAll(objects: readonly Resource[] | undefined): void {
  for (const object of objects ?? []) {
    const end = endOf(object)
    // A stream that has failed already refuses, which is as good.
    if (typeof end === 'function') Promise.resolve(end.call(object)).catch(() => {})
    else if (isObject(object.readable)) closeAll([object.readable, Object(object.writable)])
  }
}

export function own(value: unknown, resources: readonly object[] | undefined): void {
  if (resources) (owned ??= new WeakMap()).set(value as object, resources)
}

/** The value has reached users' code. */
export function handOver(value: unknown): void {
  owned?.delete(value as object)
}

/** Nobody will get the value. */
export function discard(value: unknown): void {
  closeAll(owned?.get(value as object))
  handOver(value)
}

export function isCloneable(value: unknown): boolean {
  try {
    closeAll([Object(structuredClone(value))])
    return true
  } catch {
    return false
  }
}
