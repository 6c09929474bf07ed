import { hasRun, waitOf } from '../times.js'
import { duration } from './format.js'
import type { Run } from './history.js'

export const statusOf = (run: Run): string => (run.isRunning ? 'running' : run.status)

/** A handler with no name of its own is named after its tag. */
export function nameOf({ tag, handler = tag }: Run): string {
  return handler === tag ? tag : `${tag} · ${handler}`
}

/** A run in one line, for a tooltip or a screen reader. */
export function summaryOf(run: Run): string {
  if (run.handler === undefined) return `${run.tag}: ${run.status}`
  const ran = hasRun(run) ? `, ran ${duration(run.durationMs)}` : ''
  return `${nameOf(run)} on ${run.thread}: ${statusOf(run)}, waited ${duration(waitOf(run))}${ran}`
}
