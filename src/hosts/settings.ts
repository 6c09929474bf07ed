import { check, checkCount, checkDuration, isObject } from '../core/checks.js'
import { listEvents, type EventType } from '../core/events.js'
import { nodeModule } from '../core/platform.js'
import type { Overflow, SpawnOptions } from './types.js'

/** A host's options, checked and with their defaults filled in. */
export interface Settings {
  readonly name: string
  readonly size: number
  readonly perHandler: boolean
  readonly events: ReadonlyMap<string, EventType> | undefined
  readonly lazy: boolean
  readonly startTimeout: number
  readonly restart: { readonly limit: number; readonly withinMs: number }
  readonly killAfter: number | undefined
  readonly maxQueued: number
  readonly overflow: Overflow
}

const OVERFLOWS = ['reject', 'drop-oldest', 'drop-newest']
const MOST_AUTO_THREADS = 16

export function settingsOf(options: SpawnOptions, defaultName: string): Settings {
  const { name = defaultName, size = 1, startTimeout = 30_000, restart = {}, killAfter } = options
  const { events, maxQueued = 1_000_000, overflow = 'reject' } = options
  const isSize = size === 'auto' || size === 'per-handler' || (Number.isInteger(size) && size > 0)
  check(typeof name === 'string' && name, 'name', 'a name', name)
  check(isSize, 'size', 'a whole number above 0, "auto" or "per-handler"', size)
  check(restart === false || isObject(restart), 'restart', 'false or { limit, withinMs }', restart)
  const { limit = 5, withinMs = 60_000 } = restart || { limit: 0 }
  if (limit !== 0) checkCount('restart.limit', limit)
  checkDuration('restart.withinMs', withinMs)
  checkDuration('startTimeout', startTimeout)
  checkDuration('killAfter', killAfter)
  checkCount('maxQueued', maxQueued)
  check(OVERFLOWS.includes(overflow), 'overflow', `one of ${OVERFLOWS.join(', ')}`, overflow)
  return {
    name,
    size: size === 'auto' ? autoSize() : size === 'per-handler' ? 1 : size,
    perHandler: size === 'per-handler',
    events: events && new Map(listEvents(events).map((event) => [event.tag, event])),
    lazy: !!options.lazy,
    startTimeout,
    restart: { limit, withinMs },
    killAfter,
    maxQueued,
    overflow,
  }
}

/** Leaves the page a core, unless that would leave a single thread on a machine with two. */
function autoSize(): number {
  const cores =
    globalThis.navigator?.hardwareConcurrency ??
    nodeModule<{ availableParallelism(): number }>('os')?.availableParallelism() ??
    2
  return Math.min(cores, Math.max(2, cores - 1), MOST_AUTO_THREADS)
}
