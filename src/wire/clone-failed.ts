import { describe } from '../base/checks.js'
import { BusError } from '../base/errors.js'

/** Which value of an event this is; also the root of the paths in errors. */
export type Part = 'payload' | 'reply' | 'progress' | 'item' | 'error' | 'init'

export function cloneFailed(tag: string, path: string, cause: unknown): BusError {
  const shown = path.length > 120 ? `${path.slice(0, 120)}…` : path
  return new BusError(
    'CLONE_FAILED',
    `${shown} of "${tag}" cannot be copied to another thread (${describe(cause)}). ` +
      'Send plain data; a port or a canvas must be transferred, and to one thread only.',
    { tag, path, cause },
  )
}
