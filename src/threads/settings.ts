import { check, checkCount, checkDuration, checkName, isObject } from '../base/checks.js'
import { listEvents, type EventType } from '../core/events/events.js'
import { START_TIMEOUT_MS } from '../transports/greeting.js'
import { countCores } from '../transports/platform.js'
import { Restarts } from '../transports/restarts.js'
import type { Overflow, SpawnOptions } from './types.js'

/** A host's options, checked and with their defaults filled in. */
export interface Settings {
  readonly name: string
  readonly min: number
  readonly max: number
  readonly idleTimeout: number
  readonly recycleAfter: number
  readonly unref: boolean
  readonly perHandler: boolean
  readonly events: ReadonlyMap<string, EventType> | undefined
  readonly lazy: boolean
  readonly startTimeout: number
  readonly restarts: Restarts
  /** Its one thread comes from a connector. */
  readonly reconnects: boolean
  readonly killAfter: number | undefined
  readonly maxQueued: number
  readonly overflow: Overflow
}

const OVERFLOWS = ['reject', 'drop-oldest', 'drop-newest']
const MOST_AUTO_THREADS = 16

export function settingsOf(
  options: SpawnOptions,
  defaultName: string,
  reconnects: boolean,
): Settings {
  const { name = defaultName, size = 1, startTimeout = START_TIMEOUT_MS, killAfter } = options
  const { events, maxQueued = 1_000_000, overflow = 'reject' } = options
  const { idleTimeout = 30_000, recycleAfter = Infinity, unref = false } = options
  checkName('name', name)
  const restarts = new Restarts(options.restart)
  checkDuration('startTimeout', startTimeout)
  checkDuration('killAfter', killAfter)
  checkDuration('idleTimeout', idleTimeout)
  checkCount('recycleAfter', recycleAfter)
  check(typeof unref === 'boolean', 'unref', 'true or false', unref)
  checkCount('maxQueued', maxQueued)
  check(OVERFLOWS.includes(overflow), 'overflow', `one of ${OVERFLOWS.join(', ')}`, overflow)
  return {
    name,
    ...rangeOf(size),
    idleTimeout,
    recycleAfter,
    unref,
    perHandler: size === 'per-handler',
    events: events && new Map(listEvents(events).map((event) => [event.tag, event])),
    lazy: !!options.lazy,
    startTimeout,
    restarts,
    reconnects,
    killAfter,
    maxQueued,
    overflow,
  }
}

function rangeOf(size: NonNullable<SpawnOptions['size']>): { min: number; max: number } {
  const isWhole = (count: unknown, least: number): count is number =>
    Number.isInteger(count) && (count as number) >= least
  if (!isObject(size)) {
    const count = size === 'auto' ? autoSize() : size === 'per-handler' ? 1 : size
    check(
      isWhole(count, 1),
      'size',
      'a whole number above 0, "auto", "per-handler" or { min, max }',
      size,
    )
    return { min: count, max: count }
  }
  const { min = 1 } = size
  check(isWhole(min, 0), 'size.min', 'a whole number', min)
  const max = size.max === 'auto' ? Math.max(min, autoSize()) : size.max
  check(isWhole(max, min || 1), 'size.max', `"auto" or a whole number from ${min || 1}`, max)
  return { min, max }
}

/** Leaves the page a core, unless that would leave a single thread on a machine with two. */
function autoSize(): number {
  const cores = countCores()
  return Math.min(cores, Math.max(2, cores - 1), MOST_AUTO_THREADS)
}
