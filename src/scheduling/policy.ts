// How far ahead of its turn work is sent to a thread. A thread that holds work goes on while the
// page is busy, but cannot give it back while it is blocked.
import { QUICK_MS } from '../wire/records.js'

/** Work within this much of its turn is as good as started, and no longer counts as waiting. */
const NEAR_MS = 8
/** How much work a thread holds that no other could do. */
const FAR_MS = 1000
const MOST_BYTES = 32 * 2 ** 20
/** The most jobs that a thread holds, and the most runs of one handler that overlap there. */
const MOST_JOBS = 10_000
/** The page keeps a copy of what it sends ahead, which for more than this costs more than waiting. */
const LARGE_BYTES = 2 * 2 ** 20
/** In a calm pool, up to so many jobs wait behind a handler that has been quick over so many runs. */
const MOST_SHARED = 256
const SHARING_RUNS = 128

/** What a thread holds: the jobs that it was given and has not begun. */
export interface Holding {
  readonly jobs: number
  readonly ms: number
  readonly bytes: number
  readonly lowestPriority: number
  /** Every one of them is a quick handler's. */
  readonly isQuick: boolean
  /** One of them must have nothing behind it. */
  readonly isBarred: boolean
}

/** What is known of a listener's runs. */
export interface History {
  readonly runs: number
  readonly ms: number
  readonly hasWaited: boolean
}

/** A job, or the first emit of a batch. */
export interface Work {
  readonly listener: History & { readonly concurrency: number }
  readonly bytes: number
  readonly priority: number
  /** Only this thread can run it. */
  readonly isPinned: boolean
  /** If the thread ends, it can go to the replacement: unlike a `once`, or a moved port. */
  readonly isRepeatable: boolean
  /** The thread may be killed for it, which would lose whatever it had passed. */
  readonly isKillable: boolean
}

/** It has been so quick for so long that work which any thread could do may wait behind it. */
export function isQuick({ runs, ms, hasWaited }: History): boolean {
  return runs >= SHARING_RUNS && ms < QUICK_MS && !hasWaited
}

export function isSlow({ runs, ms }: History): boolean {
  return ms > (runs < 8 ? NEAR_MS : 2 * QUICK_MS)
}

/**
 * Whether a thread may be given this work now. `stallMs` is how long the page has lately been
 * keeping its threads waiting, or 0. `isResponsive`: the thread has just been heard from.
 */
export function mayGive(
  held: Holding,
  work: Work,
  stallMs: number,
  isResponsive: boolean,
): boolean {
  if (!held.jobs) return true
  const passes = work.priority > held.lowestPriority
  if (held.isBarred || (passes && work.isKillable)) return false
  // Urgent work must get in even when lesser work has filled the thread.
  const room = passes ? 2 : 1
  const { bytes } = work
  if (held.jobs >= MOST_JOBS * room || held.bytes + bytes > MOST_BYTES * room) return false
  if ((bytes > LARGE_BYTES && !stallMs && !passes) || !work.isRepeatable) return false
  // One of the jobs is running, and may be about to end.
  const msAhead = held.ms - held.ms / held.jobs
  if (work.isPinned) return msAhead < FAR_MS * room
  // Work that any thread could do waits behind other work only where waiting here would cost more.
  if (stallMs) return msAhead < Math.min(2 * stallMs, FAR_MS) * room
  const isSafe = isResponsive && held.isQuick && isQuick(work.listener)
  return isSafe && held.ms < NEAR_MS && held.jobs < MOST_SHARED
}

/** Nothing waits behind a job of unknown length, or one for which the thread may be killed. */
export function bars(work: Work): boolean {
  return work.isKillable || !work.listener.runs
}

/** Whether work that is given now would still count towards `maxQueued`. */
export function isFar(held: Holding, { listener }: Work): boolean {
  return held.jobs > 0 && held.ms + listener.ms > NEAR_MS
}

/** The most runs that may overlap. `awaitsBus`: they may be waiting for the very jobs that are held back. */
export function limitOf({ listener: { concurrency } }: Work, awaitsBus: boolean): number {
  return concurrency === Infinity && !awaitsBus ? MOST_JOBS + 1 : concurrency
}

/**
 * How many jobs beyond that limit may wait on the thread. `mayBeKilled`: its host has a `killAfter`,
 * and a kill for any job would lose all that wait there.
 */
export function mostParked(
  held: Holding,
  work: Work,
  stallMs: number,
  mayBeKilled: boolean,
): number {
  const fits = held.bytes + work.bytes < MOST_BYTES / 2 && work.bytes <= LARGE_BYTES
  if (!fits || mayBeKilled || !work.isRepeatable || work.listener.concurrency === Infinity) return 0
  return work.isPinned ? 256 : stallMs ? 32 : 0
}
