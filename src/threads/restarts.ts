import type { Settings } from './settings.js'

/** Chromium lets a killed worker hold its files for 2 s, which five restarts must outlast. */
const FIRST_BACKOFF_MS = 200
const LONGEST_BACKOFF_MS = 2000

/**
 * Adds a restart to the times of a host's recent ones, and gives the milliseconds to wait before it.
 * Gives undefined if the host has none left.
 */
export function takeRestart(
  recent: number[],
  { limit, withinMs }: Settings['restart'],
): number | undefined {
  const now = performance.now()
  while (now - recent[0]! >= withinMs) recent.shift()
  const earlier = recent.length
  if (earlier >= limit) return undefined
  recent.push(now)
  return earlier && backOff(earlier)
}

/** The milliseconds to wait after so many failures in a row. */
export function backOff(failures: number): number {
  return Math.min(FIRST_BACKOFF_MS * 2 ** (failures - 1), LONGEST_BACKOFF_MS)
}
