import { toChromeTrace } from '../chrome-trace.js'
import { element } from './dom.js'
import type { Snapshot } from './history.js'

/** Downloads the ended runs and the marks of these snapshots. What they share is saved once. */
export function saveTrace(snapshots: readonly Snapshot[]): void {
  const ended = new Set(snapshots.flatMap(({ runs }) => runs.filter(({ isRunning }) => !isRunning)))
  const marks = new Set(snapshots.flatMap(({ restarts, longTasks }) => restarts.concat(longTasks)))
  const json = JSON.stringify(toChromeTrace([...ended], [...marks]))
  const time = new Date().toISOString().slice(0, 19).replaceAll(':', '-')
  const href = `data:application/json,${encodeURIComponent(json)}`
  element('a', { href, download: `threadbus-${time}.json` }).click()
}
