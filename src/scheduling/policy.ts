// How far ahead of its turn work is sent to a thread. A thread that holds work goes on while the
// page is busy, but cannot give it back while it is blocked.

/** Work within this much of its turn is as good as started, and no longer counts as waiting. */
export const NEAR_MS = 8
/** How much work a thread holds that no other could do. */
const FAR_MS = 1000
const MOST_JOBS = 50_000
const MOST_BYTES = 32 * 2 ** 20
/** The page keeps a copy of what it sends ahead, which for more than this costs more than waiting. */
const LARGE_BYTES = 2 * 2 ** 20
/** The most jobs of quick handlers that a thread of a pool holds while the page is calm. */
export const MOST_SHARED = 256
/** Bounds a worker's memory when a handler's async runs start faster than they finish. */
const MOST_OVERLAP = 10_000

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

/** A job, or a batch of them. */
export interface Work {
  readonly jobs: number
  readonly ms: number
  readonly bytes: number
  readonly priority: number
  /** Only this thread can run it. */
  readonly isPinned: boolean
  readonly isQuick: boolean
  /** If the thread ends, it can go to the replacement: unlike a `once`, or a moved port. */
  readonly isRepeatable: boolean
  /** The thread may be killed for it, which would lose whatever it had passed. */
  readonly isKillable: boolean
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
  if (held.jobs >= MOST_JOBS * room || held.bytes + work.bytes > MOST_BYTES * room) return false
  if ((work.bytes > LARGE_BYTES && !stallMs && !passes) || !work.isRepeatable) return false
  // One of the jobs is running, and may be about to end.
  const msAhead = held.ms - held.ms / held.jobs
  if (work.isPinned) return msAhead < FAR_MS * room
  // Work that any thread could do waits behind other work only where waiting here would cost more.
  if (stallMs) return msAhead < Math.min(2 * stallMs, FAR_MS) * room
  const isSafe = isResponsive && held.isQuick && work.isQuick
  return isSafe && held.ms < NEAR_MS && held.jobs + work.jobs <= MOST_SHARED
}

/** Nothing waits behind a job of unknown length, or one for which the thread may be killed. */
export function bars(work: Work, hasRunBefore: boolean): boolean {
  return work.isKillable || !hasRunBefore
}

/** Whether work that is given now would still count towards `maxQueued`. */
export function isFar(held: Holding, work: Work): boolean {
  return held.jobs > 0 && held.ms + work.ms > NEAR_MS
}

/** A batch's jobs are not counted by listener, so it waits while the whole thread has too many runs. */
export function hasRoomForBatch(runs: number, awaitsBus: boolean): boolean {
  return runs < MOST_OVERLAP || awaitsBus
}

/**
 * How many unfinished jobs of one async listener a thread may have. Those beyond its `concurrency`
 * wait on the thread. `awaitsBus`: its handlers may be waiting for the very jobs that are held back.
 * `mayBeKilled`: its host has a `killAfter`, and a kill for any job would lose all that wait there.
 */
export function mostOverlap(
  concurrency: number,
  held: Holding,
  work: Work,
  stallMs: number,
  awaitsBus: boolean,
  mayBeKilled: boolean,
): number {
  if (concurrency === Infinity) return awaitsBus ? Infinity : MOST_OVERLAP
  const fits = held.bytes + work.bytes < MOST_BYTES / 2 && work.bytes <= LARGE_BYTES
  if (!fits || mayBeKilled || !work.isRepeatable) return concurrency
  return concurrency + (work.isPinned ? 256 : stallMs ? 32 : 0)
}
